package main

import (
	"cmp"
	"net/url"
	"path"
)

// diskName returns the name, in an fs.FS rooted at "/", of a local file's URI.
func diskName(uri string) (name string, ok bool) {
	u, err := url.Parse(uri)
	if err != nil || u.Scheme != "file" || (u.Host != "" && u.Host != "localhost") || !path.IsAbs(u.Path) {
		return "", false
	}
	return cmp.Or(path.Clean(u.Path)[1:], "."), true
}

func fileURI(name string) string {
	return (&url.URL{Scheme: "file", Path: path.Join("/", name)}).String()
}

// canonicalURI gives a file one spelling, since clients differ in what they escape.
func canonicalURI(uri string) string {
	if name, ok := diskName(uri); ok {
		return fileURI(name)
	}
	return uri
}
