package integration

import (
	"os"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = DescribeTable("The manifests in the manual are admitted", Label("guardrails"),
	func(page string) {
		text, err := os.ReadFile("../../docs/" + page)
		Expect(err).NotTo(HaveOccurred())
		blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(text), -1)
		Expect(blocks).NotTo(BeEmpty())
		for _, block := range blocks {
			manifests := strings.ReplaceAll(block[1], "  namespace: web\n", "")
			// A dry run stores nothing, so no connection reaches for the vendor's own URL.
			output, err := cluster.Run(manifests, "create", "--dry-run=server", "--namespace=default", "--filename=-")
			Expect(err).NotTo(HaveOccurred(), output)
		}
	},
	EntryDescription("%s"),
	Entry(nil, "guides/give-a-role.md"),
	Entry(nil, "guides/scopes.md"),
	Entry(nil, "guides/customers.md"),
	Entry(nil, "guides/offboard.md"),
	Entry(nil, "guides/delegate.md"),
	Entry(nil, "guides/temporary-access.md"),
	Entry(nil, "guides/audit.md"),
	Entry(nil, "guides/teams.md"),
	Entry(nil, "guides/notifications.md"),
	Entry(nil, "kinds/orggroup.md"),
	Entry(nil, "kinds/grouprolebinding.md"),
	Entry(nil, "kinds/orgroleset.md"),
	Entry(nil, "kinds/orguser.md"),
	Entry(nil, "kinds/userblock.md"),
	Entry(nil, "kinds/clusterorgconnection.md"),
	Entry(nil, "kinds/orgconnection.md"),
	Entry(nil, "kinds/orgrole.md"),
	Entry(nil, "kinds/userrolebinding.md"),
	Entry(nil, "backends/opusdns.md"),
	Entry(nil, "backends/orgstack.md"),
	Entry(nil, "backends/powerdns-admin.md"),
	Entry(nil, "backends/rackspace.md"),
)
