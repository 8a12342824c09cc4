package local

import (
	"context"
	"net/http"
	"os"
)

const sandboxURLFile = "sandbox.url"

// StartSandbox runs a binary of cmd/sandbox, unless it is running, and leaves its address in the
// file sandbox.url.
func (s *Stack) StartSandbox(ctx context.Context, binary string) error {
	if err := s.sandbox.start(ctx, binary, []string{"--listen=" + s.ports.address(sandboxPort)}); err != nil {
		return err
	}
	if err := s.sandbox.await(ctx, answersOK(http.DefaultClient, s.SandboxURL()+"/healthz")); err != nil {
		return err
	}
	return os.WriteFile(s.path(sandboxURLFile), []byte(s.SandboxURL()+"\n"), 0o600)
}

// SandboxURL is where StartSandbox serves.
func (s *Stack) SandboxURL() string {
	return "http://" + s.ports.address(sandboxPort)
}
