package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// buildAsReleased leaves out cgo, as a release does, since the C library would count as memory.
func buildAsReleased(ctx context.Context, checkout, dir, name string) (string, error) {
	binary := filepath.Join(checkout, "bin", name)
	build := exec.CommandContext(ctx, "go", "-C", filepath.Join(checkout, dir), "build", "-trimpath", "-ldflags=-s -w", "-o", binary, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build %s: %w\n%s", dir, err, output)
	}
	return binary, nil
}
