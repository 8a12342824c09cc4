package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"

	"golang.org/x/tools/go/packages"
	"sigs.k8s.io/yaml"
)

func output(ctx context.Context, dir, name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return string(stdout), nil
}

func readYAML(file string, into any) error {
	content, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	if err := yaml.UnmarshalStrict(content, into); err != nil {
		return fmt.Errorf("read %s: %w", file, err)
	}
	return nil
}

const withSource = packages.NeedSyntax | packages.NeedTypesInfo

// loadPackages fails if a package does not compile, which packages.Load does not.
func loadPackages(ctx context.Context, dir string, mode packages.LoadMode, patterns ...string) ([]*packages.Package, error) {
	loaded, err := packages.Load(&packages.Config{Context: ctx, Dir: dir, Mode: mode | packages.NeedName | packages.NeedTypes}, patterns...)
	for _, pkg := range loaded {
		for _, failure := range pkg.Errors {
			err = errors.Join(err, failure)
		}
	}
	return loaded, err
}
