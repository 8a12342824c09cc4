package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rolesync/rolesync/test/local"
)

const (
	runDir         = "bin/run"
	kubeconfigLink = "bin/kubeconfig"
	kubectlLink    = "bin/kubectl"
	managerBinary  = "bin/manager"
	sandboxBinary  = "bin/sandbox"
)

const nextSteps = `Ready. The sandbox is at %[1]s, and the manager logs to bin/run/manager.log.

  export KUBECONFIG="$PWD/bin/kubeconfig" PATH="$PWD/bin:$PATH"
  kubectl apply -k config/samples
  kubectl get rolesync
  sandbox show
  HTTP_PROXY=%[1]s kubectl rolesync report
  make down
`

func up(ctx context.Context) error {
	return withBackgroundStack(ctx, func(stack *local.Stack) error {
		if err := start(ctx, stack); err != nil {
			return fmt.Errorf("%w\nWhat did start is still running; `make up` tries again, and `make down` stops it", err)
		}
		if err := errors.Join(link(stack.Kubeconfig(), kubeconfigLink), link(stack.Kubectl(), kubectlLink)); err != nil {
			return err
		}
		fmt.Printf(nextSteps, stack.SandboxURL())
		return nil
	})
}

func down(ctx context.Context) error {
	return withBackgroundStack(ctx, func(stack *local.Stack) error {
		if err := errors.Join(stack.Down(), os.RemoveAll(kubeconfigLink)); err != nil {
			return err
		}
		fmt.Println("The local stack is down.")
		return nil
	})
}

// withBackgroundStack makes commands in several terminals take turns.
func withBackgroundStack(ctx context.Context, use func(*local.Stack) error) error {
	lock, err := local.Lock(ctx, "bin/.run.lock")
	if err != nil {
		return err
	}
	defer func() { _ = lock.Close() }()
	stack, err := local.New(runDir, local.Detached(), local.WithManager(managerBinary))
	if err != nil {
		return err
	}
	return use(stack)
}

func start(ctx context.Context, stack *local.Stack) error {
	fmt.Println("Starting etcd, the API server, the sandbox and the manager on loopback.")
	if err := stack.StartCluster(ctx); err != nil {
		return err
	}
	if err := stack.StartSandbox(ctx, sandboxBinary); err != nil {
		return err
	}
	return stack.StartManager(ctx)
}

func link(target, name string) error {
	if absolute, err := filepath.Abs(name); err != nil || absolute == target {
		return err // KUBEBUILDER_ASSETS may be bin itself
	}
	if err := os.RemoveAll(name); err != nil {
		return err
	}
	return os.Symlink(target, name)
}
