// Package local runs a real control plane, the sandbox and the manager as separate processes on
// loopback, for `make up`, the demo and the integration tests. All that it knows of a stack is in
// the stack's directory, so one program can stop what another started.
package local

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// Stack is the processes and the state in one run directory. Starting and stopping are for one
// goroutine at a time.
type Stack struct {
	dir           string
	checkout      string
	controlPlane  controlPlane
	managerBinary string
	detached      bool
	apiServerArgs []string

	ports       ports
	credentials credentials

	etcd, apiServer, controllers, sandbox, manager process
}

// Option changes how a stack runs.
type Option func(*Stack)

// Detached lets the processes outlive this program, and the manager reach a vendor's real URL.
// Without it the processes die with this program (on Linux), and the manager stays on loopback.
func Detached() Option {
	return func(s *Stack) { s.detached = true }
}

// WithManager names a binary from BuildManager. Without it the first StartManager builds one.
func WithManager(binary string) Option {
	return func(s *Stack) { s.managerBinary = binary }
}

// WithAPIServerArgs adds arguments that come last, so they win.
func WithAPIServerArgs(args ...string) Option {
	return func(s *Stack) { s.apiServerArgs = args }
}

// New joins the stack that is running in dir, or prepares one there. It starts nothing. The working
// directory must be inside a checkout.
func New(dir string, options ...Option) (*Stack, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	s := &Stack{dir: dir}
	for _, option := range options {
		option(s)
	}
	if s.checkout, err = Checkout(); err != nil {
		return nil, err
	}
	if s.controlPlane, err = locateControlPlane(s.checkout); err != nil {
		return nil, err
	}
	named := func(name string) process { return process{name: name, dir: dir, detached: s.detached} }
	s.etcd, s.apiServer, s.controllers = named("etcd"), named("kube-apiserver"), named("kube-controllers")
	s.sandbox, s.manager = named("sandbox"), named("manager")

	if slices.ContainsFunc(s.processes(), process.running) {
		err = s.load()
	} else {
		err = s.prepare()
	}
	if err != nil {
		return nil, fmt.Errorf("open the stack in %s: %w", dir, err)
	}
	return s, nil
}

func (s *Stack) load() (err error) {
	if s.ports, err = loadPorts(s.dir); err != nil {
		return err
	}
	s.credentials, err = loadCredentials(s.path(credentialsDir))
	return err
}

// prepare keeps no port from an earlier run, which something else may have taken since.
func (s *Stack) prepare() (err error) {
	if s.credentials, err = newCredentials(s.path(credentialsDir)); err != nil {
		return err
	}
	if s.ports, err = claimPorts(s.dir); err != nil {
		return err
	}
	return s.writeKubeconfig(s.Kubeconfig(), adminUser, s.credentials.adminToken, "default")
}

// Down kills every process and removes the stack's files, and the directory if that empties it.
// The Stack is of no use afterwards.
func (s *Stack) Down() error {
	var errs []error
	files := []string{credentialsDir, etcdDir, kubectlCacheDir, kubeconfigFile, portsFile, sandboxURLFile}
	for _, process := range slices.Backward(s.processes()) {
		errs = append(errs, process.kill())
		files = append(files, process.files()...)
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	s.ports.release()
	for _, file := range files {
		errs = append(errs, os.RemoveAll(s.path(file)))
	}
	_ = os.Remove(s.dir) // fails, as it should, if the directory holds someone else's files
	return errors.Join(errs...)
}

// processes are in the order in which they start.
func (s *Stack) processes() []process {
	return []process{s.etcd, s.apiServer, s.controllers, s.sandbox, s.manager}
}

func (s *Stack) path(name string) string {
	return filepath.Join(s.dir, name)
}
