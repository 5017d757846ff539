package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
)

// A cache keeps files under names that depend only on their content. Each appears whole or not at
// all, so several commands may use one cache at once.
type cache struct {
	// dirs are tried in order, so a later one takes what cannot be written to an earlier one.
	dirs []string
}

// newCache returns the user's cache, which falls back to the temporary directory tempDir.
func newCache(tempDir string) cache {
	userDir, err := os.UserCacheDir()
	if err != nil || !filepath.IsAbs(userDir) {
		return cache{dirs: []string{tempDir}}
	}
	return cache{dirs: []string{filepath.Join(userDir, "baton", "batontest"), tempDir}}
}

// ensure calls create with the place for an entry in each directory, until it succeeds, and returns
// that path. The entry may exist already. Its key is whatever decides its content.
func (c cache) ensure(key []byte, name string, create func(path string) error) (string, error) {
	hash := sha256.Sum256(key)
	var failures []error
	for _, dir := range c.dirs {
		path := filepath.Join(dir, hex.EncodeToString(hash[:12]), name)
		err := os.MkdirAll(filepath.Dir(path), 0o777)
		if err == nil {
			err = create(path)
		}
		if err == nil {
			return path, nil
		}
		failures = append(failures, err)
	}
	return "", errors.Join(failures...)
}

// storeFile returns the path of a file that has the given base name and content.
func (c cache) storeFile(name string, content []byte) (string, error) {
	return c.ensure(content, name, func(path string) error {
		if hasContent(path, content) {
			return nil
		}
		err := replaceFile(path, content)
		if err != nil && hasContent(path, content) {
			return nil // Another command wrote it first, and Windows cannot replace an open file.
		}
		return err
	})
}

func hasContent(path string, content []byte) bool {
	existing, err := os.ReadFile(path)
	return err == nil && bytes.Equal(existing, content)
}

// replaceFile writes a file under another name and then renames it, so that no reader sees a part.
func replaceFile(path string, content []byte) error {
	file, err := os.CreateTemp(filepath.Dir(path), "partial-")
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	err = errors.Join(err, file.Close())
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return err
}
