package local

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

// With this variable the test binary plays a parent that starts two servers in the directory it
// names, and ends without stopping them.
const carelessParentVariable = "ROLESYNC_TEST_CARELESS_PARENT"

func TestMain(m *testing.M) {
	dir := os.Getenv(carelessParentVariable)
	if dir == "" {
		os.Exit(m.Run())
	}
	for _, server := range []process{{name: "attached", dir: dir}, {name: "detached", dir: dir, detached: true}} {
		if err := startIdle(context.Background(), server); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	}
}

func TestLocal(t *testing.T) {
	RegisterFailHandler(Fail)
	SetDefaultEventuallyTimeout(2 * time.Minute)
	SetDefaultEventuallyPollingInterval(100 * time.Millisecond)
	RunSpecs(t, "Local stack")
}

func startIdle(ctx context.Context, server process) error {
	return server.start(ctx, "tail", []string{"-f", os.DevNull})
}
