package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

const (
	startTimeout = 3 * time.Minute
	stopTimeout  = time.Minute
	logTailLines = 20
)

// process is one server of a stack. It inherits a locked file that holds its ID, and the kernel
// drops that lock when it ends. So an ID is trusted only while the lock is held, and one that has
// gone to a stranger is never signalled. The pid file is a copy for people.
type process struct {
	name     string
	dir      string
	detached bool
}

func (p process) files() []string {
	return []string{p.name + ".lock", p.name + ".pid", p.name + ".log"}
}
func (p process) lockFile() string { return filepath.Join(p.dir, p.name+".lock") }
func (p process) pidFile() string  { return filepath.Join(p.dir, p.name+".pid") }
func (p process) logFile() string  { return filepath.Join(p.dir, p.name+".log") }

func (p process) running() bool {
	return isLocked(p.lockFile())
}

// pid is 0 unless the process is running.
func (p process) pid() int {
	if !p.running() {
		return 0
	}
	content, _ := os.ReadFile(p.lockFile())
	pid, _ := strconv.Atoi(strings.TrimSpace(string(content)))
	return max(pid, 0)
}

// start does nothing if the process is running. It appends to the log of earlier runs.
func (p process) start(ctx context.Context, binary string, args []string, env ...string) error {
	if p.running() {
		return nil
	}
	lock, err := Lock(ctx, p.lockFile())
	if err != nil {
		return err
	}
	defer func() { _ = lock.Close() }()
	if err := lock.Truncate(0); err != nil {
		return err
	}
	log, err := os.OpenFile(p.logFile(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()

	cmd := exec.CommandContext(context.WithoutCancel(ctx), binary, args...)
	cmd.Env = append(os.Environ(), env...)
	cmd.Stdout, cmd.Stderr = log, log
	cmd.ExtraFiles = []*os.File{lock}
	cmd.SysProcAttr = diesWithParent()
	if p.detached {
		cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	}
	if err := spawn(cmd); err != nil {
		return fmt.Errorf("start %s: %w", p.name, err)
	}

	pid := fmt.Appendln(nil, cmd.Process.Pid)
	if _, err := lock.Write(pid); err != nil {
		return errors.Join(err, cmd.Process.Kill())
	}
	return os.WriteFile(p.pidFile(), pid, 0o600)
}

// spawn keeps a thread for as long as the child lives, because Linux sends the parent-death signal
// when the thread that forked ends.
func spawn(cmd *exec.Cmd) error {
	started := make(chan error)
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait()
		}
	}()
	return <-started
}

// await polls until ready succeeds, and gives up at once if the process ends.
func (p process) await(ctx context.Context, ready func(context.Context) error) error {
	var notReady error
	err := wait.PollUntilContextTimeout(ctx, pollInterval, startTimeout, true, func(ctx context.Context) (bool, error) {
		if !p.running() {
			return false, errors.New("it has exited")
		}
		notReady = ready(ctx)
		return notReady == nil, nil
	})
	if err == nil {
		return nil
	}
	if wait.Interrupted(err) && notReady != nil {
		err = fmt.Errorf("%w; last check: %w", err, notReady)
	}
	return fmt.Errorf("wait for %s: %w\n%s ends with:\n%s", p.name, err, p.logFile(), p.logTail())
}

func (p process) logTail() string {
	content, _ := os.ReadFile(p.logFile())
	lines := strings.Split(strings.TrimSpace(string(content)), "\n")
	return strings.Join(lines[max(0, len(lines)-logTailLines):], "\n")
}

// stop asks the process to end. One that has to be killed after all is an error.
func (p process) stop() error {
	if err := p.end(syscall.SIGTERM); err != nil {
		return errors.Join(err, p.kill())
	}
	return nil
}

func (p process) kill() error {
	return p.end(syscall.SIGKILL)
}

func (p process) end(signal syscall.Signal) error {
	if pid := p.pid(); pid != 0 {
		if err := syscall.Kill(pid, signal); err != nil && !errors.Is(err, syscall.ESRCH) {
			return fmt.Errorf("signal %s: %w", p.name, err)
		}
	}
	err := wait.PollUntilContextTimeout(context.Background(), pollInterval, stopTimeout, true,
		func(context.Context) (bool, error) { return !p.running(), nil })
	if err != nil {
		return fmt.Errorf("%s is still running %s after signal %d", p.name, stopTimeout, signal)
	}
	return os.RemoveAll(p.pidFile())
}
