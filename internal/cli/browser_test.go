package cli_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

func findChromium() string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		Fail("chromium is not on PATH; install it")
	}
	Skip("chromium is not on PATH")
	return ""
}

// browse opens a page, and returns its document as the scripts have left it.
func browse(ctx context.Context, page, fragment string, flags ...string) string {
	GinkgoHelper()
	flags = append(flags, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir="+GinkgoT().TempDir(), "--dump-dom")
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	command := exec.CommandContext(ctx, findChromium(), append(flags, "file://"+file("report.html", page)+"#"+fragment)...)
	command.Stderr, command.WaitDelay = GinkgoWriter, time.Minute
	document, err := command.Output()
	Expect(err).NotTo(HaveOccurred())
	return string(document)
}

var _ = Describe("The HTML report in a browser", Label("browser"), func() {
	const patience = NodeTimeout(5 * time.Minute)
	BeforeEach(func() { findChromium() })

	It("filters 2,000 people, and prints what is left", patience, func(ctx context.Context) {
		org := serve("OpusDNS", opusdns.New())
		org.PutRole(sandbox.Role{Name: "payments", Permissions: []string{"billing:manage"}})
		for i := range 1995 {
			name := fmt.Sprintf("user%04d", i)
			org.AddUser(name, name+"@example.com")
			org.SetRoles(name, []string{"payments", "viewer"}[i%2])
		}
		page := org.run(connection("")+role("payments", "billing:manage")+binding("a", "user0100", "payments"), "report", "-f", "-", "-o", "html").expect(0)

		paper := filepath.Join(GinkgoT().TempDir(), "report.pdf")
		document := browse(ctx, page, "find=USER01&can=billing:manage&only=outside", "--print-to-pdf="+paper)
		Expect(strings.Contains(document, ">49 of 2000 people, filtered by: USER01, billing:manage, grants outside Git<")).To(BeTrue())
		Expect(strings.Count(document, ` hidden=""`)).To(Equal(2000 - 49))
		printed, err := os.ReadFile(paper)
		Expect(err).NotTo(HaveOccurred())
		Expect(strings.Count(string(printed), "/Type /Page\n")).To(BeNumerically("~", 4, 2), "pages")
	})

	It("prints a person's record on one page, with hostile names as text", patience, func(ctx context.Context) {
		page := hostileOrganization().run("", "person", "<script>document.title='ran'</script>", "-o", "html").expect(0)
		paper := filepath.Join(GinkgoT().TempDir(), "record.pdf")
		document := browse(ctx, page, "", "--print-to-pdf="+paper)
		Expect(document).To(ContainSubstring("<title>Access record: &lt;script&gt;document.title='ran'&lt;/script&gt;</title>"))
		Expect(document).NotTo(MatchRegexp(`<(img|link|iframe|script)|url\(`))
		printed, err := os.ReadFile(paper)
		Expect(err).NotTo(HaveOccurred())
		Expect(strings.Count(string(printed), "/Type /Page\n")).To(Equal(1), "pages")
	})

	It("shows hostile names as text, and refers to no other file", patience, func(ctx context.Context) {
		document := browse(ctx, hostileOrganization().run("", "report", "-o", "html").expect(0), "find=script")
		Expect(document).To(ContainSubstring("&lt;script&gt;document.title='ran'&lt;/script&gt;"))
		Expect(document).To(ContainSubstring(">1 of 40 people"))
		Expect(document).To(ContainSubstring("<title>Access review: OpusDNS</title>"))
		Expect(document).NotTo(MatchRegexp(`<(img|link|iframe)|<script src|url\(`))
	})
})
