module github.com/baton/baton/examples/lsp

go 1.26

require github.com/baton/baton v0.0.0

require (
	github.com/benbjohnson/clock v1.3.5 // indirect
	github.com/sourcegraph/jsonrpc2 v0.2.5
)

replace github.com/baton/baton => ../..
