module github.com/baton/baton/examples/realbugs

go 1.26

replace github.com/baton/baton => ../..

// A requirement could not select this version, because Baton and ants require later ones.
replace golang.org/x/sync => golang.org/x/sync v0.0.0-20220929204114-8fcdb60fdcc0

tool github.com/baton/baton/cmd/batontest

require (
	github.com/alitto/pond v1.7.1
	github.com/alitto/pond/v2 v2.3.2
	github.com/jackc/puddle v1.1.0
	github.com/panjf2000/ants/v2 v2.11.4
	github.com/baton/baton v0.0.0
	golang.org/x/sync v0.19.0
)

require github.com/benbjohnson/clock v1.3.5 // indirect
