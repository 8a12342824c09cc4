package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/rolesync/rolesync/internal/sandbox/dashboard"
	"github.com/rolesync/rolesync/test/local"
)

const (
	stepTimeout  = 2 * time.Minute
	pollInterval = 100 * time.Millisecond
)

// tour shows commands with their output, and waits for their effects out of sight. After the first
// failure every step does nothing, so a script needs no error handling of its own.
type tour struct {
	ctx   context.Context
	stack *local.Stack
	err   error
}

func (t *tour) step(do func(context.Context) error) {
	if t.err == nil {
		ctx, cancel := context.WithTimeout(t.ctx, stepTimeout)
		defer cancel()
		t.err = do(ctx)
	}
}

func (t *tour) heading(title string) {
	t.say(title + "\n" + strings.Repeat("=", len(title)))
}

func (t *tour) say(text string) {
	if t.err == nil {
		fmt.Printf("\n%s\n", text)
	}
}

func (t *tour) kubectl(args ...string) {
	t.step(func(ctx context.Context) error {
		_, err := show(commandLine("kubectl", args), t.stack.KubectlCommand(ctx, args...))
		return err
	})
}

func (t *tour) sandbox(args ...string) {
	t.step(func(ctx context.Context) error {
		cmd := exec.CommandContext(ctx, sandboxBinary, append(slices.Clone(args), "--address="+t.stack.SandboxURL())...)
		_, err := show(commandLine("sandbox", args), cmd)
		return err
	})
}

func (t *tour) apply(manifest string) {
	t.step(func(ctx context.Context) error {
		_, err := t.showApply(ctx, manifest)
		return err
	})
}

func (t *tour) applyRefused(manifest, because string) {
	t.step(func(ctx context.Context) error {
		if output, err := t.showApply(ctx, manifest); err == nil || !strings.Contains(output, because) {
			return fmt.Errorf("expected a refusal that says %q", because)
		}
		return nil
	})
}

func (t *tour) showApply(ctx context.Context, manifest string) (string, error) {
	cmd := t.stack.KubectlCommand(ctx, "apply", "-f", "-")
	cmd.Stdin = strings.NewReader(manifest)
	return show("kubectl apply -f - <<EOF\n"+manifest+"EOF", cmd)
}

// plan expects changes, for which the plugin exits with 1.
func (t *tour) plan(manifest, shows string) {
	t.step(func(ctx context.Context) error {
		cmd, err := t.plugin(ctx, "plan", "-f", "-")
		if err != nil {
			return err
		}
		cmd.Stdin = strings.NewReader(manifest)
		output, _ := show("kubectl rolesync plan -f - <<EOF\n"+manifest+"EOF", cmd)
		if cmd.ProcessState.ExitCode() != 1 || !strings.Contains(output, shows) {
			return fmt.Errorf("expected a plan that says %q", shows)
		}
		return nil
	})
}

// history waits until the history has all the words, since a record is saved a moment after its change.
func (t *tour) history(shows ...string) {
	t.step(func(ctx context.Context) error {
		var output []byte
		err := wait.PollUntilContextCancel(ctx, pollInterval, true, func(ctx context.Context) (bool, error) {
			cmd, err := t.plugin(ctx, "history")
			if err != nil {
				return false, err
			}
			// A run that the timeout cuts short must not replace the last table.
			if latest, err := cmd.CombinedOutput(); ctx.Err() == nil {
				if output = latest; err != nil {
					return false, err
				}
			}
			return !slices.ContainsFunc(shows, func(word string) bool { return !bytes.Contains(output, []byte(word)) }), nil
		})
		fmt.Printf("\n$ kubectl rolesync history\n%s", output)
		if err != nil {
			return fmt.Errorf("wait for a history that says %q: %w", shows, err)
		}
		return nil
	})
}

func (t *tour) plugin(ctx context.Context, args ...string) (*exec.Cmd, error) {
	plugins, err := filepath.Abs("bin")
	if err != nil {
		return nil, err
	}
	cmd := t.stack.KubectlCommand(ctx, append([]string{"rolesync"}, args...)...)
	// The samples' host is reached with the sandbox as a proxy, as it is by the manager.
	cmd.Env = append(cmd.Env, "PATH="+plugins, "HTTP_PROXY="+t.stack.SandboxURL(), "NO_PROXY=localhost")
	return cmd, nil
}

func (t *tour) awaitReason(object, reason string) {
	t.awaitObject(object, `jsonpath={.status.conditions[?(@.type=="Ready")].reason}=`+reason)
}

// awaitObject takes a condition as `kubectl wait --for` does.
func (t *tour) awaitObject(object, condition string) {
	t.step(func(ctx context.Context) error {
		output, err := t.stack.KubectlCommand(ctx, "wait", object, "--for="+condition, "--timeout=-1s").CombinedOutput()
		if err == nil {
			return nil
		}
		return fmt.Errorf("wait for %s of %s: %w\n%s%s", condition, object, errors.Join(ctx.Err(), err), output, t.objects())
	})
}

func (t *tour) awaitBackend(facts ...fact) { t.awaitOrganization("", facts...) }

// awaitOrganization takes the name of a sub-organization, or none for the parent.
func (t *tour) awaitOrganization(name string, facts ...fact) {
	t.step(func(ctx context.Context) error {
		backend := dashboard.Client{Address: t.stack.SandboxURL(), Name: "opusdns", Organization: name}
		var untrue error
		err := wait.PollUntilContextCancel(ctx, pollInterval, true, func(ctx context.Context) (bool, error) {
			state, err := backend.State(ctx)
			if err != nil {
				return false, err
			}
			untrue = nil
			for _, check := range facts {
				untrue = errors.Join(untrue, check(state))
			}
			return untrue == nil, nil
		})
		if err != nil {
			return fmt.Errorf("wait for the backend: %w\n%s", errors.Join(err, untrue), t.objects())
		}
		return nil
	})
}

// objects says what the manager made of things, for a wait that has failed.
func (t *tour) objects() []byte {
	table, _ := t.stack.KubectlCommand(t.ctx, "get", "rolesync", "-o", "wide").CombinedOutput()
	return table
}

func show(line string, cmd *exec.Cmd) (string, error) {
	fmt.Printf("\n$ %s\n", line)
	output, err := cmd.CombinedOutput()
	fmt.Printf("%s\n", bytes.TrimRight(output, "\n"))
	if err != nil {
		err = fmt.Errorf("%s: %w", line, err)
	}
	return string(output), err
}

// commandLine is the command as a person would type it.
func commandLine(program string, args []string) string {
	words := []string{program}
	for _, arg := range args {
		if strings.ContainsAny(arg, ` "{`) {
			arg = "'" + arg + "'"
		}
		words = append(words, arg)
	}
	return strings.Join(words, " ")
}
