module github.com/baton/baton/examples/raft

go 1.26

replace github.com/baton/baton => ../..

require (
	github.com/anishathalye/porcupine v1.3.1
	github.com/baton/baton v0.0.0
	github.com/stretchr/testify v1.12.1
	go.etcd.io/raft/v3 v3.7.0
	go.uber.org/goleak v1.3.0
	google.golang.org/protobuf v1.36.11
)

require (
	github.com/benbjohnson/clock v1.3.5 // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
)
