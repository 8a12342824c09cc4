// Command kubectl-rolesync is the `kubectl rolesync` plugin.
package main

import (
	"context"
	"os"
	"os/signal"
	"runtime/debug"

	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/buildinfo"
	"github.com/rolesync/rolesync/internal/cli"
)

// version is set by the release build.
var version string

// gcPercent lets the heap triple between collections, where Go would let it double. Reading manifests makes
// far more garbage than it keeps.
const gcPercent = 200

func main() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	// A read of standard input does not end with the context, so a second interrupt must kill.
	context.AfterFunc(ctx, stop)
	os.Exit(cli.Run(ctx, os.Args[1:], cli.Program{
		Version: buildinfo.Version(version), Drivers: registry.Drivers(),
		In: os.Stdin, Out: os.Stdout, Err: os.Stderr, Getenv: os.Getenv,
	}))
}
