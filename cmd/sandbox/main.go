// Command sandbox serves stand-ins for the backends, and edits them as a person at a vendor's
// dashboard would.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := newCommand().ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	root := serveCommand()
	root.SilenceUsage = true
	root.CompletionOptions.DisableDefaultCmd = true
	root.AddCommand(showCommand(), grantCommand(), putRoleCommand(), deleteRoleCommand(), addUserCommand(),
		addOrgCommand(), putZoneCommand(), setScopesCommand(), canEditCommand())
	return root
}
