// Command manager is the Rolesync operator: its controllers and its admission webhook.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"

	"k8s.io/klog/v2"
	ctrl "sigs.k8s.io/controller-runtime"

	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/buildinfo"
	"github.com/rolesync/rolesync/internal/controller"
	"github.com/rolesync/rolesync/internal/webhook"
)

// version is set by the linker in a release.
var version string

func main() {
	var f flags
	f.bind(flag.CommandLine)
	flag.Parse()
	if f.printVersion {
		fmt.Println("rolesync-manager", buildinfo.Version(version))
		return
	}
	if err := f.check(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(2)
	}

	spareMemory(f.pprofAddress != "0" && f.pprofAddress != "")
	logger := newLogger(f.logging)
	ctrl.SetLogger(logger)
	klog.SetLogger(logger)
	logger.Info("starting Rolesync", "version", buildinfo.Version(version))
	if err := run(ctrl.SetupSignalHandler(), f); err != nil {
		logger.Error(err, "the manager has stopped")
		os.Exit(1)
	}
}

func run(ctx context.Context, f flags) error {
	manager, err := newManager(ctx, f)
	if err != nil {
		return err
	}
	drivers, namespaced := registry.Drivers(), len(f.watchNamespaces) > 0
	err = errors.Join(
		controller.Setup(manager, controller.Options{Drivers: drivers, AllowedHosts: f.allowedHosts, Namespaced: namespaced}),
		webhook.Setup(manager, webhook.Options{Drivers: drivers, AllowedHosts: f.allowedHosts, Namespaced: namespaced}),
		addProbes(manager),
	)
	if err != nil {
		return err
	}
	return manager.Start(ctx)
}
