module github.com/baton/baton/examples/lsp

go 1.26

require (
	github.com/baton/baton v0.0.0
	github.com/stretchr/testify v1.12.1
	go.uber.org/goleak v1.3.0
	pgregory.net/rapid v1.3.0
)

require go.yaml.in/yaml/v3 v3.0.5 // indirect

require (
	github.com/benbjohnson/clock v1.3.5 // indirect
	github.com/sourcegraph/jsonrpc2 v0.2.5
)

replace github.com/baton/baton => ../..
