package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Checkout is the root of the checkout that the working directory is in.
func Checkout() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if exists(filepath.Join(dir, controlPlaneModule, "go.mod")) {
			return dir, nil
		}
	}
	return "", errors.New("the working directory is not inside a checkout of Rolesync")
}

// BuildManager brings bin/manager up to date and returns its path. Of several processes that call it
// at once, one builds.
func BuildManager(ctx context.Context) (string, error) {
	checkout, err := Checkout()
	if err != nil {
		return "", err
	}
	lock, err := Lock(ctx, filepath.Join(checkout, "bin", ".build.lock"))
	if err != nil {
		return "", err
	}
	defer func() { _ = lock.Close() }()
	binary := filepath.Join(checkout, "bin", "manager")
	return binary, goBuild(ctx, checkout, "-o", binary, "./cmd")
}

func goBuild(ctx context.Context, module string, args ...string) error {
	cmd := exec.CommandContext(ctx, "go", append([]string{"build"}, args...)...)
	cmd.Dir = module
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("go build %s: %w\n%s", strings.Join(args, " "), err, output)
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
