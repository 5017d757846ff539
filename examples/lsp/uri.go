package main

import (
	"cmp"
	"net/url"
	"path"
)

// diskName converts the URI of a local file to its name in an fs.FS that is rooted at "/". It
// reports false for any other URI.
func diskName(uri string) (name string, ok bool) {
	u, err := url.Parse(uri)
	if err != nil {
		return "", false
	}
	isLocal := u.Host == "" || u.Host == "localhost"
	if u.Scheme != "file" || !isLocal || !path.IsAbs(u.Path) {
		return "", false
	}
	withoutSlash := path.Clean(u.Path)[1:]
	return cmp.Or(withoutSlash, "."), true
}

// fileURI is the inverse of diskName.
func fileURI(name string) string {
	u := url.URL{Scheme: "file", Path: path.Join("/", name)}
	return u.String()
}

// canonicalURI returns one spelling for all the URIs of a file. Clients differ in which characters
// they escape.
func canonicalURI(uri string) string {
	if name, ok := diskName(uri); ok {
		return fileURI(name)
	}
	return uri
}
