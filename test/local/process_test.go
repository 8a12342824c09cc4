package local

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("A process", func() {
	var server process

	BeforeEach(func() {
		server = process{name: "server", dir: GinkgoT().TempDir()}
		DeferCleanup(server.kill)
	})

	It("is started once, and again after it has ended", func(ctx SpecContext) {
		Expect(startIdle(ctx, server)).To(Succeed())
		first := server.pid()
		Expect(os.ReadFile(server.pidFile())).To(BeEquivalentTo(fmt.Sprintln(first)))

		Expect(startIdle(ctx, server)).To(Succeed())
		Expect(server.pid()).To(Equal(first))

		Expect(server.stop()).To(Succeed())
		Expect(server.pid()).To(BeZero())
		Expect(server.pidFile()).NotTo(BeAnExistingFile())

		Expect(startIdle(ctx, server)).To(Succeed())
		Expect(server.pid()).NotTo(BeElementOf(0, first))
	})

	It("shows its log when it exits before it is ready", func(ctx SpecContext) {
		Expect(server.start(ctx, "sh", []string{"-c", "echo no such flag >&2; exit 2"})).To(Succeed())

		err := server.await(ctx, func(context.Context) error { return errors.New("not ready") })

		Expect(err).To(MatchError(And(ContainSubstring("wait for server: it has exited"), HaveSuffix("no such flag"))))
	})

	It("dies with its parent, unless it is detached", func(ctx SpecContext) {
		if runtime.GOOS != "linux" {
			Skip("only Linux has a parent-death signal")
		}
		attached, detached := process{name: "attached", dir: server.dir}, process{name: "detached", dir: server.dir}
		DeferCleanup(attached.kill)
		DeferCleanup(detached.kill)
		parent := exec.CommandContext(ctx, os.Args[0])
		parent.Env = append(os.Environ(), carelessParentVariable+"="+server.dir)

		Expect(parent.Run()).To(Succeed())

		Eventually(attached.running).Should(BeFalse())
		Expect(detached.running()).To(BeTrue())
	})

	Context("whose files name a stranger", func() {
		var stranger *exec.Cmd

		BeforeEach(func() {
			ctx, cancel := context.WithCancel(context.Background())
			DeferCleanup(cancel)
			stranger = exec.CommandContext(ctx, "tail", "-f", os.DevNull)
			Expect(stranger.Start()).To(Succeed())
		})

		nameStrangerIn := func(file string) {
			Expect(os.WriteFile(file, fmt.Appendln(nil, stranger.Process.Pid), 0o600)).To(Succeed())
		}
		// The stranger ends by this signal only if no other came first.
		expectStrangerUntouched := func() {
			GinkgoHelper()
			Expect(stranger.Process.Signal(syscall.SIGALRM)).To(Succeed())
			Expect(stranger.Wait()).To(MatchError("signal: alarm clock"))
		}

		It("counts as stopped once it has ended", func() {
			nameStrangerIn(server.lockFile())
			nameStrangerIn(server.pidFile())

			Expect(server.pid()).To(BeZero())
			Expect(server.kill()).To(Succeed())
			expectStrangerUntouched()
		})

		It("is itself the one to be killed while it runs", func(ctx SpecContext) {
			Expect(startIdle(ctx, server)).To(Succeed())
			nameStrangerIn(server.pidFile())

			Expect(server.kill()).To(Succeed())
			Expect(server.running()).To(BeFalse())
			expectStrangerUntouched()
		})
	})
})
