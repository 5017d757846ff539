module example.com/cases

go 1.26

require (
	example.com/foreign v0.0.0
	github.com/baton/baton v0.0.0
)

require github.com/benbjohnson/clock v1.3.5 // indirect

replace (
	example.com/foreign => ./foreign
	github.com/baton/baton => ../../..
)
