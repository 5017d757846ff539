module github.com/baton/baton/internal/batontestsuite

go 1.26

require github.com/stretchr/testify v1.12.1

require go.yaml.in/yaml/v3 v3.0.5 // indirect

require github.com/baton/baton v0.0.0

replace github.com/baton/baton => ../..
