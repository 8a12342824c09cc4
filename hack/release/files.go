package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"time"
)

const (
	readable   = 0o644
	executable = 0o755
)

// file is a folder if its name ends in a slash.
type file struct {
	name    string
	mode    int64
	content []byte
}

func readTree(dir, prefix string) ([]file, error) {
	var files []file
	tree := os.DirFS(dir)
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := fs.ReadFile(tree, name)
		files = append(files, file{name: path.Join(prefix, name), mode: readable, content: content})
		return err
	})
	return files, err
}

// tarOf records no owner and no time, so that the same source gives the same bytes.
func tarOf(files ...file) ([]byte, error) {
	var buffer bytes.Buffer
	archive := tar.NewWriter(&buffer)
	for _, f := range files {
		if err := archive.WriteHeader(&tar.Header{Name: f.name, Mode: f.mode, Size: int64(len(f.content)), ModTime: time.Unix(0, 0)}); err != nil {
			return nil, err
		}
		if _, err := archive.Write(f.content); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return buffer.Bytes(), err
}

func gzippedTarOf(files ...file) ([]byte, error) {
	archive, err := tarOf(files...)
	if err != nil {
		return nil, err
	}
	var buffer bytes.Buffer
	compressor := gzip.NewWriter(&buffer)
	_, err = compressor.Write(archive)
	err = errors.Join(err, compressor.Close())
	return buffer.Bytes(), err
}

func (r release) write(files ...file) error {
	for _, f := range files {
		target := filepath.Join(r.dir, f.name)
		if err := os.WriteFile(target, f.content, readable); err != nil {
			return err
		}
		fmt.Println("wrote", target)
	}
	return nil
}
