// Package flux tests config/flux with the library that Flux applies, prunes and checks health with,
// against a real API server, the manager and the sandbox. Flux's controllers do not run. It is a module
// of its own, so that Rolesync does not depend on Flux.
package flux

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/test/harness"
)

var cluster *harness.Cluster

func TestFlux(t *testing.T) {
	harness.Configure()
	RunSpecs(t, "Flux")
}

var _ = BeforeSuite(func() { cluster = harness.StartCluster() })

// must returns the value of a call that may not fail.
func must[T any](value T, err error) T {
	GinkgoHelper()
	Expect(err).NotTo(HaveOccurred())
	return value
}

func shipped(path string) string {
	GinkgoHelper()
	return string(must(os.ReadFile(filepath.Join("../..", path))))
}
