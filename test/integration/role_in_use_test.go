package integration

import (
	"os"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = It("Deleting a role in use warns at once, and the manual's steps take that back without a write", Label("core"), func() {
	const manifest = `{"apiVersion": "rolesync.dev/v1", "kind": "OrgRole", "metadata": {"name": "support-staff"}, "spec": {"permissions": ["dns:read"]}}`
	org, _ := cluster.NewOpusDNS()
	kubectl := func(args ...string) string {
		GinkgoHelper()
		output, err := org.Run(manifest, append(args, "--namespace", org.Name)...)
		Expect(err).NotTo(HaveOccurred(), output)
		return output
	}
	org.Connect()
	kubectl("apply", "-f", "-")
	role, binding := org.Role("support-staff"), org.Binding("jane", "jane.doe", "support-staff")
	// While the OrgRole is away, sam.lee's standing binding would win.
	standing, lift := org.BuiltInBinding("sam", "sam.lee", "viewer"), org.Binding("sam-incident", "sam.lee", "support-staff")
	lift.Spec.ExpiresAt = expiryIn(never)
	org.Create(binding, lift, standing)
	org.AwaitSynced(role, binding, lift)
	org.Await(standing, v1.ReasonOverridden)
	Eventually(func() *int32 { org.Refresh(role); return role.Status.Holders }).Should(HaveValue(BeEquivalentTo(2)))
	org.Forget()

	Expect(kubectl("delete", "orgrole", role.Name, "--wait=false")).To(And(
		ContainSubstring(`Warning: role "support_staff" is held by 2 users`), ContainSubstring("Warning: to take the deletion back")))
	org.Await(role, v1.ReasonRoleInUse)

	page, err := os.ReadFile("../../docs/kinds/orgrole.md")
	Expect(err).NotTo(HaveOccurred())
	steps := regexp.MustCompile("(?s)### Take a deletion back.*?```sh\n(.*?)```").FindSubmatch(page)
	Expect(steps).NotTo(BeNil())
	for step := range strings.Lines(strings.NewReplacer("'", "", "support-staff.yaml", "-").Replace(string(steps[1]))) {
		kubectl(strings.Fields(step)[1:]...)
	}

	role = org.Role("support-staff")
	org.AwaitSynced(role, binding, lift)
	org.AwaitListings(2)
	Expect(role.DeletionTimestamp).To(BeNil())
	Expect(org.Writes()).To(BeEmpty())
	Expect(org.Held("sam.lee")).To(ConsistOf("support_staff"))
})
