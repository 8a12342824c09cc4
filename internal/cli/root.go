// Package cli implements the commands of `kubectl rolesync`. Each command has a file of its name. They share:
//
//	org_flags.go, choose.go          which connections a command line asks for
//	reach.go                         which connections a change can affect
//	load.go, listing.go              the current objects, from the cluster or from manifests
//	secret.go                        a connection's URL and credential, from the cluster
//	environment.go, credentials.go   the same without a cluster
//	organizations.go, session.go     read each organization into a session
//	review.go, review_past.go        what who-can, can and report ask, now or with --at
//	history_cluster.go, lease.go     the history, from the cluster
//	history_files.go                 the same from saved files
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/cli-runtime/pkg/genericclioptions"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/live"
	"github.com/rolesync/rolesync/internal/cli/text"
)

// The exit statuses are those of kubectl diff.
const (
	exitClean   = 0
	exitFinding = 1
	exitError   = 2
)

// errFinding means exit status 1 with no message: the command has worked, and has printed a
// difference, a validation error or a "no".
var errFinding = errors.New("finding")

// Program is everything that the commands need from the process.
type Program struct {
	Version  string
	Drivers  backend.Drivers
	In       io.Reader
	Out, Err io.Writer
	Getenv   func(name string) string
}

// app is the state of one run of the program.
type app struct {
	Program
	kube           *genericclioptions.ConfigFlags
	stdout, stderr *text.Printer
	progress       *live.Progress
	now            time.Time
	// errorStatus is the exit status for an error.
	errorStatus int
}

// Run runs one command line and returns its exit status.
func Run(ctx context.Context, args []string, program Program) int {
	a := &app{
		Program: program, kube: genericclioptions.NewConfigFlags(true), now: time.Now(), errorStatus: exitError,
		stdout: text.NewPrinter(program.Out, program.Getenv), stderr: text.NewPrinter(program.Err, program.Getenv),
		progress: live.NewProgress(program.Err),
	}
	root := a.rootCommand()
	root.SetArgs(args)
	err := root.ExecuteContext(ctx)
	a.progress.Clear()
	if a.stdout.Err() != nil {
		err = fmt.Errorf("cannot write the output: %w", a.stdout.Err())
	}
	switch {
	case err == nil:
		return exitClean
	case errors.Is(err, errFinding):
		return exitFinding
	default:
		a.stderr.Line(text.Red, "error: %s", strings.Join(strings.Fields(err.Error()), " "))
		return a.errorStatus
	}
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:         "kubectl-rolesync",
		Annotations: map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl rolesync"},
		Short:       "Move an organization into Git, review changes to it, and see who can do what",
		Long: "Move an organization into Git, review changes to it, and see who can do what.\n" +
			"No command writes to a backend or to the cluster.",
		Version:       a.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(a.Out)
	root.SetErr(a.Err)
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, command.CommandPath())
	})
	a.kube.AddFlags(root.PersistentFlags())
	a.completeKubeFlags(root)
	root.AddCommand(a.validateCommand(), a.exportCommand(), a.planCommand(), a.grantCommand(),
		a.whoCanCommand(), a.canCommand(), a.reportCommand(), a.personCommand(), a.historyCommand(), a.statusCommand())
	return root
}

func (a *app) warn(warnings []string) {
	for _, warning := range warnings {
		a.stderr.Line(text.Yellow, "warning: %s", warning)
	}
}

// exactArgs requires one argument for each name.
func exactArgs(names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) == len(names) {
			return nil
		}
		return fmt.Errorf("expected %s, got %d; see %s --help",
			text.List(names, "no arguments"), len(args), command.CommandPath())
	}
}
