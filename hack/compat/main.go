// Command compat fails if the checkout breaks what users of the last release rely on: the CRDs, the
// commands and flags, the metrics, the Events' reasons and the Go API. Run it from the root of the checkout.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
)

// The release is kept as data, since a shallow clone does not have its commit.
const (
	releaseFile    = "hack/compat/release.yaml"
	exceptionsFile = "hack/compat/exceptions.yaml"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	switch {
	case len(args) == 1 && args[0] == "check":
		return check(ctx)
	case len(args) == 2 && args[0] == "record":
		return record(ctx, args[1])
	default:
		return errors.New(`give "check", or "record" and the tag or commit of a release`)
	}
}

func check(ctx context.Context) error {
	var released release
	var exceptions []exception
	if err := errors.Join(readYAML(releaseFile, &released), readYAML(exceptionsFile, &exceptions)); err != nil {
		return err
	}
	current, err := readSurface(ctx, ".")
	if err != nil {
		return err
	}
	found, err := compare(ctx, released.surface, current)
	if err != nil {
		return err
	}
	fmt.Printf("Compared with the release %s.\n", released.Commit)
	return report(os.Stdout, found, exceptions)
}
