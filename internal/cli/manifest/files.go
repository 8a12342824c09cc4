package manifest

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

var extensions = []string{".yaml", ".yml", ".json"}

// Read reads files, folders and standard input. Objects without a namespace get the one given.
// The error is for a path that cannot be read; what is wrong inside a file is a Problem.
func Read(paths []string, stdin io.Reader, namespace string) (*Set, error) {
	return read(paths, stdin, namespace, map[string]bool{})
}

// ReadWith is Read for an input and the manifests around it. A file that is in both counts as input.
func ReadWith(paths, around []string, stdin io.Reader, namespace string) (input, rest *Set, err error) {
	if slices.Contains(paths, Stdin) && slices.Contains(around, Stdin) {
		return nil, nil, errors.New("standard input can be read only once; name a file or a folder instead of one -")
	}
	seen := map[string]bool{}
	if input, err = read(paths, stdin, namespace, seen); err == nil {
		rest, err = read(around, stdin, namespace, seen)
	}
	return input, rest, err
}

func read(paths []string, stdin io.Reader, namespace string, seen map[string]bool) (*Set, error) {
	p, err := newParser(namespace)
	if err != nil {
		return nil, err
	}
	w := walker{parser: p, seen: seen}
	for _, path := range paths {
		if path == Stdin {
			w.foundInFolder = false
			err = w.read(FileName(path), stdin)
		} else {
			err = w.visit(path, true)
		}
		if err != nil {
			return nil, err
		}
	}
	return p.finish(), nil
}

type walker struct {
	*parser
	// seen has real paths, so that neither overlapping arguments nor links read a file twice.
	seen map[string]bool
}

// visit takes a named file whatever its extension.
func (w walker) visit(path string, named bool) error {
	wanted := named || slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
	info, err := os.Stat(path)
	switch {
	case err != nil && wanted:
		return unreadable(path, err)
	case err != nil, !info.IsDir() && (!wanted || !named && !info.Mode().IsRegular()), w.repeats(path):
		return nil //nolint:nilerr // A broken link that is no manifest.
	case info.IsDir():
		return w.visitFolder(path)
	case info.Size() > MaxFileSize:
		w.refuseSize(path)
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return unreadable(path, err)
	}
	w.foundInFolder = !named
	return errors.Join(w.read(path, file), file.Close())
}

func (w walker) repeats(path string) bool {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	seen := w.seen[path]
	w.seen[path] = true
	return seen
}

func (w walker) visitFolder(path string) error {
	entries, err := os.ReadDir(path)
	if err != nil {
		return unreadable(path, err)
	}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		if err := w.visit(filepath.Join(path, entry.Name()), false); err != nil {
			return err
		}
	}
	return nil
}

func (w walker) read(name string, from io.Reader) error {
	content, err := io.ReadAll(io.LimitReader(from, MaxFileSize+1))
	switch {
	case err != nil:
		return unreadable(name, err)
	case len(content) > MaxFileSize:
		w.refuseSize(name)
	default:
		w.parse(name, content)
	}
	return nil
}

func (w walker) refuseSize(name string) {
	w.report(Problem{File: name, Message: fmt.Sprintf("is past the limit of %d MiB for a manifest file; split it", MaxFileSize>>20)})
}

func unreadable(path string, err error) error {
	if onPath, is := errors.AsType[*fs.PathError](err); is {
		err = onPath.Err
	}
	return fmt.Errorf("cannot read %s: %w", path, err)
}
