package flux

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = Describe("A team", func() {
	const both = "{username: jane.doe}, {username: sam.lee}"
	var f *fixture
	team := func(members string) []string {
		return []string{
			manifest(v1.KindOrgRoleSet, "support", "connectionSelector: {}, template: {permissions: ['dns:read']}"),
			manifest(v1.KindOrgGroup, "staff", "members: ["+members+"]"),
			manifest(v1.KindGroupRoleBinding, "staff", "groupRef: {name: staff}, roleRef: {kind: OrgRoleSet, name: support}"),
		}
	}
	binding := func() *v1.GroupRoleBinding { return &v1.GroupRoleBinding{ObjectMeta: f.Meta("staff")} }
	children := func(path string) string {
		return f.kubectl("get", "orgroles,userrolebindings", "--output=jsonpath={.items[*].metadata."+path+"}")
	}
	BeforeEach(func() {
		f = newFixture(shipped(exampleSecret))
		f.deploy(team(both)...)
		Expect(f.janesRoles()).To(ConsistOf("support"))
	})

	It("has children that Flux neither owns nor prunes, and that go when the team leaves Git", func() {
		made := children("uid")
		Expect(children("labels")).To(And(ContainSubstring(v1.LabelParent), Not(ContainSubstring("fluxcd.io"))))
		Expect(must(f.flux.apply(f.flux.inventory)).ToGroupedMap()).To(SatisfyAll(HaveLen(1), HaveKey(BeEquivalentTo("unchanged"))))
		f.deploy(team(both)...)
		Expect(children("uid")).To(Equal(made))
		Expect(children("deletionTimestamp")).To(BeEmpty())

		f.deploy()
		f.AwaitGone(binding(), &v1.OrgRoleSet{ObjectMeta: f.Meta("support")})
		Expect(children("name")).To(BeEmpty())
		Expect(f.janesRoles()).To(BeEmpty())
		Expect(f.Stored("support")).To(BeZero())
	})

	It("keeps Flux from Ready while a member is unknown, or one who was removed still has access", func() {
		f.settings["protectedUsers"] = []string{"jane.doe"}
		f.deploy(team(both)...)
		f.flux.Spec.Timeout.Duration = time.Second
		failsWith := func(members, reason, status string) {
			GinkgoHelper()
			f.flux.Spec.Wait = false
			f.deploy(team(members)...)
			f.Await(binding(), reason)
			f.flux.Spec.Wait = true
			Eventually(func() error {
				err := f.flux.reconcile()
				Expect(err).To(HaveOccurred())
				return err
			}).Should(MatchError(MatchRegexp(`GroupRoleBinding/.*/staff status: '%s'`, status)))
		}
		failsWith(both+", {username: mistyped}", v1.ReasonUserNotFound, "InProgress")
		failsWith("{username: sam.lee}", v1.ReasonProtected, "Failed")
		Expect(f.janesRoles()).To(ConsistOf("support"))
	})
})
