// Command dev is what the Makefile's up, down, demo and control-plane targets run.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/rolesync/rolesync/test/local"
)

var commands = map[string]func(context.Context) error{
	"up":            up,
	"down":          down,
	"demo":          demo,
	"control-plane": local.BuildControlPlane,
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	if len(args) != 1 || commands[args[0]] == nil {
		return errors.New("give one of up, down, demo and control-plane")
	}
	checkout, err := local.Checkout()
	if err != nil {
		return err
	}
	if err := os.Chdir(checkout); err != nil {
		return err
	}
	return commands[args[0]](ctx)
}
