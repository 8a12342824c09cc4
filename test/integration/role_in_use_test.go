package integration

import (
	"os"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Deleting a role in use warns at once, and the manual's steps take that back without a write,", Label("core"), func() {
	// takeBack runs the steps on the object "support-staff" of the manifest, once two users hold its role.
	takeBack := func(org *harness.Org, manifest string, inSteps ...string) {
		GinkgoHelper()
		kubectl := func(args ...string) string {
			GinkgoHelper()
			output, err := org.Run(manifest, append(args, "--namespace", org.Name)...)
			Expect(err).NotTo(HaveOccurred(), output)
			return output
		}
		Eventually(kubectl).WithArguments("delete", "-f", "-", "--dry-run=server").Should(ContainSubstring("held by 2 users"))
		org.Forget()
		Expect(kubectl("delete", "-f", "-", "--wait=false")).To(And(
			ContainSubstring(`Warning: role "support_staff" is held by 2 users`), ContainSubstring("Warning: to take the deletion back")))
		Eventually(kubectl).WithArguments("get", "-f", "-").Should(ContainSubstring(v1.ReasonRoleInUse))

		page, err := os.ReadFile("../../docs/kinds/orgrole.md")
		Expect(err).NotTo(HaveOccurred())
		steps := regexp.MustCompile("(?s)### Take a deletion back.*?```sh\n(.*?)```").FindSubmatch(page)
		Expect(steps).NotTo(BeNil())
		for step := range strings.Lines(strings.NewReplacer(append(inSteps, "'", "", "support-staff.yaml", "-")...).Replace(string(steps[1]))) {
			kubectl(strings.Fields(step)[1:]...)
		}
		org.AwaitListings(2)
		Expect(kubectl("get", "-f", "-")).To(ContainSubstring(v1.ReasonSynced))
		Expect(org.Writes()).To(BeEmpty())
	}
	connected := func(manifest string) *harness.Org {
		org, _ := cluster.NewOpusDNS()
		output, err := org.Connect().Apply(manifest)
		Expect(err).NotTo(HaveOccurred(), output)
		return org
	}
	named := func(kind, spec string) string {
		return strings.Replace(manifestOf(kind, spec), "tried", "support-staff", 1)
	}

	It("for an OrgRole", func() {
		manifest := named("OrgRole", "{permissions: [dns:read]}")
		org := connected(manifest)
		// While the OrgRole is away, sam.lee's standing binding would win.
		standing, lift := org.BuiltInBinding("sam", "sam.lee", "viewer"), org.Binding("sam-incident", "sam.lee", "support-staff")
		lift.Spec.ExpiresAt = expiryIn(never)
		binding := org.Binding("jane", "jane.doe", "support-staff")
		org.Create(binding, lift, standing)
		org.Await(standing, v1.ReasonOverridden)

		takeBack(org, manifest)
		org.AwaitSynced(binding, lift)
	})

	It("for an OrgRoleSet", func() {
		manifest := named("OrgRoleSet", "{connectionSelector: {}, template: {permissions: [dns:read]}}")
		org := connected(manifest + "---\n" + named("OrgGroup", "{members: [{username: jane.doe}, {username: sam.lee}]}") +
			"---\n" + named("GroupRoleBinding", "{groupRef: {name: support-staff}, roleRef: {kind: OrgRoleSet, name: support-staff}}"))

		takeBack(org, manifest, "orgrole ", "orgroleset ", `{"spec":`, `{"spec":{"template":`, "}}", "}}}")
		org.AwaitSynced(&v1.GroupRoleBinding{ObjectMeta: org.Meta("support-staff")})
	})
})
