// Package schema checks the traffic of a test against a vendor's own OpenAPI document, which
// catches a mistake that the client and the sandbox share.
package schema

import (
	"errors"
	"fmt"
	"io/fs"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"sync"
)

// opusDNSFile is relative to the repository root. Its licence keeps it out of the repository.
const opusDNSFile = "../shared/backends/opusdns-openapi.json"

var opusDNS = newSource(opusDNSFile)

// OpusDNS wraps a sandbox, and reports each request and each answer of the sandbox's own that
// breaks the vendor's schema. It calls report from the server's goroutines. Without the schema's
// folder it returns next and logs that once.
func OpusDNS(next http.Handler, report func(error)) http.Handler {
	return opusDNS.wrap(next, report)
}

var errNoFolder = errors.New("its folder is not beside the repository")

// source is a document that is read once, at first use.
type source struct {
	load   func() (*document, error)
	notice sync.Once
}

func newSource(file string) *source {
	return &source{load: sync.OnceValues(func() (*document, error) {
		root, err := repositoryRoot()
		if err != nil {
			return nil, err
		}
		path := filepath.Join(root, file)
		if _, err := os.Stat(filepath.Dir(path)); errors.Is(err, fs.ErrNotExist) {
			return nil, errNoFolder
		}
		return loadDocument(path)
	})}
}

func (s *source) wrap(next http.Handler, report func(error)) http.Handler {
	vendor, err := s.load()
	switch {
	case err == nil:
		return vendor.validating(next, report)
	case errors.Is(err, errNoFolder):
		s.notice.Do(func() { log.Printf("traffic is not checked against the vendor's schema: %v", err) })
	default:
		report(fmt.Errorf("load the vendor's schema: %w", err))
	}
	return next
}

func repositoryRoot() (string, error) {
	directory, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for {
		if _, err := os.Stat(filepath.Join(directory, "go.mod")); err == nil {
			return directory, nil
		}
		if directory == filepath.Dir(directory) {
			return "", fmt.Errorf("find go.mod above the working directory: %w", fs.ErrNotExist)
		}
		directory = filepath.Dir(directory)
	}
}
