// Package integration tests the manager's binary, with its webhook and its real RBAC, against a real
// API server and the sandboxes.
package integration

import (
	"testing"

	. "github.com/onsi/ginkgo/v2"

	"github.com/rolesync/rolesync/test/harness"
)

// cluster is shared by all specs. One that stops the manager or deletes CRDs starts its own.
var cluster *harness.Cluster

func TestIntegration(t *testing.T) {
	harness.Configure()
	RunSpecs(t, "Integration")
}

var _ = SynchronizedBeforeSuite(
	func() []byte { return []byte(harness.StartCluster().Dir) },
	func(dir []byte) { cluster = harness.Join(string(dir)) },
)

// startsEarly is for a long series of specs in one process, which would otherwise run alone at the end.
const startsEarly = SpecPriority(1)
