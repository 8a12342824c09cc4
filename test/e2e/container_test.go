//go:build e2e && linux

package e2e

import (
	"encoding/json"
	"io"
	"os"
	"strings"
	"syscall"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"
)

// process is the image's entry point, running as PID 1 of a container.
type process struct {
	// session is bubblewrap, which exits with the entry point's status.
	session *gexec.Session
	// pid is the entry point's, as seen from outside.
	pid int
}

// startContainer runs the unpacked image as the Deployment's security context asks: read-only, as the
// image's user, with no capabilities. It shares the host's network. Volumes map paths to the host's folders.
func startContainer(args, env []string, volumes map[string]string, log io.Writer) *process {
	GinkgoHelper()
	image := hostConfig()
	user, group, _ := strings.Cut(image.User, ":")
	flags := []string{
		"--unshare-user", "--unshare-pid", "--unshare-ipc", "--unshare-uts", "--as-pid-1", "--die-with-parent", "--info-fd", "3",
		"--uid", user, "--gid", group, "--cap-drop", "ALL", "--ro-bind", inImage(""), "/", "--chdir", "/",
	}
	mount := func(path string, how ...string) {
		// A runtime makes the mount points before the root becomes read-only.
		Expect(os.MkdirAll(inImage(path), 0o750)).To(Succeed())
		flags = append(append(flags, how...), path)
	}
	mount("/proc", "--proc")
	mount("/dev", "--dev")
	for path, dir := range volumes {
		mount(path, "--ro-bind", dir)
	}

	info, infoWriter, err := os.Pipe()
	Expect(err).NotTo(HaveOccurred())
	defer func() { _ = info.Close() }()
	cmd := command(workDir, "bwrap", append(append(flags, image.Entrypoint...), args...)...)
	cmd.Env, cmd.ExtraFiles = env, []*os.File{infoWriter}
	session := must(gexec.Start(cmd, log, log))
	Expect(infoWriter.Close()).To(Succeed())

	var started struct {
		PID int `json:"child-pid"`
	}
	Expect(json.NewDecoder(info).Decode(&started)).To(Succeed(), "bwrap made no container; it needs user namespaces")
	Expect(started.PID).To(BeNumerically(">", 0))
	return &process{session: session, pid: started.PID}
}

// stop signals the entry point itself, because bubblewrap passes no signal on.
func (p *process) stop(signal syscall.Signal) (exitCode int) {
	GinkgoHelper()
	if p.session.ExitCode() == -1 {
		Expect(syscall.Kill(p.pid, signal)).To(Or(Succeed(), MatchError(syscall.ESRCH)))
	}
	Eventually(p.session).Should(gexec.Exit())
	return p.session.ExitCode()
}
