//go:build e2e && linux

// Package e2e tests what a user installs: the installer, the chart, the image and the archives. It
// needs helm, bwrap, git and tar; `make test-e2e` runs it.
package e2e

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/test/harness"
	"github.com/rolesync/rolesync/test/local"
)

// The release differs from the checkout's defaults, to show that both settings reach every file.
const (
	version   = "v0.99.0"
	imageName = "registry.example/team/rolesync:" + version
)

var checkout, workDir string

func TestEndToEnd(t *testing.T) {
	harness.Configure()
	RunSpecs(t, "End to end")
}

var _ = SynchronizedBeforeSuite(func(ctx context.Context) []byte {
	for _, program := range []string{"helm", "bwrap"} {
		Expect(exec.LookPath(program)).Error().NotTo(HaveOccurred(), "the end-to-end tests need %s", program)
	}
	Expect(local.BuildControlPlane(ctx)).To(Succeed())
	checkout, workDir = must(local.Checkout()), GinkgoT().TempDir()
	run(makeCommand("dist", "image"))
	unpackImage()
	return []byte(workDir)
}, func(dir []byte) {
	checkout, workDir = must(local.Checkout()), string(dir)
})

func dist(name string) string {
	return filepath.Join(workDir, "dist", name)
}

func packagedChart() string {
	return dist("rolesync-" + version[1:] + ".tgz")
}

func makeCommand(args ...string) *exec.Cmd {
	settings := []string{"VERSION=" + version, "IMG=" + imageName, "DIST=" + dist(""), "PLATFORMS=linux/" + runtime.GOARCH}
	return command(checkout, "make", append(settings, args...)...)
}

// helmCommand knows no cluster, and none of the user's plugins or repositories.
func helmCommand(args ...string) *exec.Cmd {
	home := filepath.Join(workDir, "helm")
	return withEnv(command(checkout, "helm", args...), "HELM_CACHE_HOME="+home, "HELM_CONFIG_HOME="+home, "HELM_DATA_HOME="+home)
}

func command(dir, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(context.Background(), program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "KUBECONFIG="+os.DevNull)
	return cmd
}

func withEnv(cmd *exec.Cmd, variables ...string) *exec.Cmd {
	cmd.Env = append(cmd.Env, variables...)
	return cmd
}

// run returns the standard output of a command that must succeed.
func run(cmd *exec.Cmd) string {
	GinkgoHelper()
	cmd.Stderr = GinkgoWriter
	output, err := cmd.Output()
	Expect(err).NotTo(HaveOccurred(), "%s printed:\n%s", cmd, output)
	return string(output)
}

func must[T any](value T, err error) T {
	GinkgoHelper()
	Expect(err).NotTo(HaveOccurred())
	return value
}
