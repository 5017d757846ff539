module example.com/user

go 1.26

tool github.com/baton/baton/cmd/batontest

require (
	github.com/baton/baton v0.0.0
	github.com/stretchr/testify v1.12.1
	go.uber.org/goleak v1.3.0
)

require (
	github.com/benbjohnson/clock v1.3.5 // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
)

replace github.com/baton/baton => ../../../..
