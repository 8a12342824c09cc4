// Package cli is the commands of `kubectl rolesync`.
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

// errFinding ends a command that has worked, and has printed a difference, a fault or a "no".
var errFinding = errors.New("finding")

// Program is all that the commands take from the process.
type Program struct {
	Version  string
	Drivers  backend.Drivers
	In       io.Reader
	Out, Err io.Writer
	Getenv   func(name string) string
}

// invocation is one run of the program.
type invocation struct {
	Program
	kube           *genericclioptions.ConfigFlags
	stdout, stderr *text.Printer
	progress       *live.Progress
	now            time.Time
	// failure is the exit status for an error.
	failure int
}

// Run runs one command line and returns its exit status.
func Run(ctx context.Context, args []string, program Program) int {
	in := &invocation{
		Program: program, kube: genericclioptions.NewConfigFlags(true), now: time.Now(), failure: exitError,
		stdout: text.NewPrinter(program.Out, program.Getenv), stderr: text.NewPrinter(program.Err, program.Getenv),
		progress: live.NewProgress(program.Err),
	}
	root := in.rootCommand()
	root.SetArgs(args)
	err := root.ExecuteContext(ctx)
	in.progress.Clear()
	if in.stdout.Err() != nil {
		err = fmt.Errorf("cannot write the output: %w", in.stdout.Err())
	}
	switch {
	case err == nil:
		return exitClean
	case errors.Is(err, errFinding):
		return exitFinding
	default:
		in.stderr.Line(text.Red, "error: %s", strings.Join(strings.Fields(err.Error()), " "))
		return in.failure
	}
}

func (in *invocation) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:         "kubectl-rolesync",
		Annotations: map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl rolesync"},
		Short:       "Move an organization into Git, review changes to it, and see who can do what",
		Long: "Move an organization into Git, review changes to it, and see who can do what.\n" +
			"No command writes to a backend or to the cluster.",
		Version:       in.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(in.Out)
	root.SetErr(in.Err)
	root.SetFlagErrorFunc(func(command *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, command.CommandPath())
	})
	in.kube.AddFlags(root.PersistentFlags())
	in.completeKubeFlags(root)
	root.AddCommand(in.validateCommand(), in.exportCommand(), in.planCommand(),
		in.whoCanCommand(), in.canCommand(), in.reportCommand(), in.statusCommand())
	return root
}

func (in *invocation) warn(warnings []string) {
	for _, warning := range warnings {
		in.stderr.Line(text.Yellow, "warning: %s", warning)
	}
}

// arguments asks for exactly the named ones.
func arguments(names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) == len(names) {
			return nil
		}
		return fmt.Errorf("expected %s, got %d; see %s --help",
			text.List(names, "no arguments"), len(args), command.CommandPath())
	}
}
