module github.com/baton/baton/examples/realbugs

go 1.26

replace github.com/baton/baton => ../..

// A requirement could not select this version, because Baton and ants require later ones.
replace golang.org/x/sync => golang.org/x/sync v0.0.0-20220923202941-7f9b1623fab7

tool github.com/baton/baton/cmd/batontest

require (
	github.com/alitto/pond v1.7.0
	github.com/alitto/pond/v2 v2.3.1
	github.com/jackc/puddle v1.0.0
	github.com/panjf2000/ants/v2 v2.11.3
	github.com/baton/baton v0.0.0
	golang.org/x/sync v0.19.0
)

require github.com/benbjohnson/clock v1.3.5 // indirect
