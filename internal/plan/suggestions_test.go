package plan_test

import (
	"slices"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
)

func (s *scene) messageOf(object plan.ManagedObject) string {
	decision, _ := s.input().Decide(object)
	return decision.Message
}

func (s *scene) warningsOf(object plan.Object) []string {
	return plan.Admission{References: s.input().Cluster, Drivers: registry.Drivers(), Now: noon}.Validate(object).Warnings
}

// suggesting matches a message with that suggestion, or with none for "".
func suggesting(words string) OmegaMatcher {
	if words == "" {
		return And(Not(BeEmpty()), Not(ContainSubstring("did you mean")))
	}
	return ContainSubstring("(did you mean " + words + "?)")
}

var _ = Describe("A mistyped name", func() {
	DescribeTable("of a user",
		func(typed v1.UserSelector, want string) {
			s := newScene()
			for _, name := range []string{"jane.doe", "jane.roe", "sam", "bob"} {
				s.user(name)
			}
			binding := s.binding("b", "", "viewer")
			binding.Spec.User = typed
			Expect(s.messageOf(binding)).To(suggesting(want))
			slices.Reverse(s.users)
			Expect(s.messageOf(binding)).To(suggesting(want))
		},
		Entry("with two letters swapped", v1.UserSelector{Username: "Jnae.Doe"}, `"jane.doe"`),
		Entry("in an address", v1.UserSelector{Email: "sam@exmple.com"}, `"sam@example.com"`),
		Entry("gets the first of two that are as near", v1.UserSelector{Username: "jane.poe"}, `"jane.doe"`),
		Entry("is not a colleague at the same domain", v1.UserSelector{Email: "tom@example.com"}, ""),
		Entry("is not guessed from an ID", v1.UserSelector{ID: "id-sat"}, ""),
	)

	It("of an observed account or role gets what the backend has", func() {
		s := newScene()
		s.user("jane.doe")
		account, role := s.account("jane.do"), s.role("dns-manger")
		account.Spec.Management, role.Spec.Management = v1.ManagementObserve, v1.ManagementObserve
		Expect(s.messageOf(account)).To(suggesting(`"jane.doe"`))
		Expect(s.messageOf(role)).To(suggesting(`"dns_manager"`))
	})

	DescribeTable("of an OrgRole, in status and at admission,",
		func(typed, want string) {
			s := newScene()
			s.user("jane")
			s.role("support")
			s.role("billing").Namespace = "elsewhere"
			binding := s.binding("b", "jane", typed)
			binding.Spec.RoleRef.Kind = v1.RoleKindOrgRole
			Expect(s.messageOf(binding)).To(suggesting(want))
			Expect(s.warningsOf(binding)).To(ConsistOf(suggesting(want)))
		},
		Entry("gets one of the namespace", "suport", `"support"`),
		Entry("gets a built-in role, with its kind", "viewr", `"viewer", with kind: BuiltInRole`),
		Entry("gets none of another namespace", "biling", ""),
	)

	It("of a group gets one of the namespace, but not one that would contain itself", func() {
		s, index := newScene(), plan.NewIndex(registry.Drivers())
		index.Put(&v1.OrgGroup{ObjectMeta: s.meta("support")})
		index.Put(&v1.OrgGroup{ObjectMeta: metav1.ObjectMeta{Namespace: "elsewhere", Name: "billing"}})
		for typed, want := range map[string]string{"suport": `"support"`, "biling": ""} {
			binding := &v1.GroupRoleBinding{ObjectMeta: s.meta("b"), Spec: v1.GroupRoleBindingSpec{GroupRef: v1.GroupReference{Name: typed}}}
			Expect(plan.NewParent(binding).Children(index, noon).Problem).To(And(HaveField("Reason", v1.ReasonGroupNotFound), HaveField("Message", suggesting(want))))
		}
		for name, want := range map[string]string{"all": `"support"`, "support": ""} {
			group := plan.NewGroup(&v1.OrgGroup{ObjectMeta: s.meta(name), Spec: v1.OrgGroupSpec{Groups: []string{"suport"}}})
			Expect(plan.MembershipOf(index, group).Problem.Message).To(suggesting(want))
		}
	})

	It("does not get an OrgRole that has gone", func() {
		s, index := newScene(), plan.NewIndex(registry.Drivers())
		gone := s.role("gone")
		index.Put(gone)
		index.Put(s.role("kept"))
		index.Remove(plan.KeyOf(gone))
		Expect(index.Names(v1.KindOrgRole, namespace)).To(ConsistOf("kept"))
	})

	Context("tells a tenant", func() {
		var s *scene
		BeforeEach(func() {
			s = tenantScene()
			s.user("web-jane")
			s.user("webb-sam")
		})

		It("of its own people", func() {
			Expect(s.messageOf(s.binding("b", "web-jnae", "viewer"))).To(suggesting(`"web-jane"`))
		})

		It("of no outsider", func() {
			Expect(s.messageOf(s.binding("near", "web-sam", "viewer"))).To(And(ContainSubstring("has no account"), suggesting("")))
			account := s.account("web-sam")
			account.Spec.Management = v1.ManagementObserve
			Expect(s.messageOf(account)).To(And(ContainSubstring("has no account"), suggesting("")))
		})

		It("nothing that tells a missing outsider from one who exists", func() {
			Expect(s.messageOf(s.binding("missing", "webb-jane", "viewer"))).To(Equal(s.messageOf(s.binding("exists", "webb-sam", "viewer"))))
		})

		It("of no role above its ceiling", func() {
			s.roles["secret"] = backend.Role{Name: "secret", Permissions: []string{"billing:manage"}}
			s.roles["secrets_dns"] = backend.Role{Name: "secrets_dns", Permissions: []string{"dns:read"}}
			above, within := s.role("secrets"), s.role("secret-dns")
			above.Spec.Management, within.Spec.Management = v1.ManagementObserve, v1.ManagementObserve
			Expect(s.messageOf(above)).To(And(ContainSubstring("has no role"), suggesting("")))
			Expect(s.messageOf(within)).To(suggesting(`"secrets_dns"`))
		})
	})
})

var _ = Describe("Admission warns", func() {
	It("in which namespace a connection is missing", func() {
		s := newScene()
		role := s.role("support")
		role.Spec.ConnectionRef.Name = "eu"
		Expect(s.warningsOf(role)).To(ConsistOf(ContainSubstring(`OrgConnection "eu" does not exist in namespace "team";`)))
		role.Spec.ConnectionRef.Kind = v1.KindClusterOrgConnection
		Expect(s.warningsOf(role)).To(ConsistOf(ContainSubstring(`ClusterOrgConnection "eu" does not exist;`)))
	})

	It("that a past expiresAt may revoke, unless the binding only observes", func() {
		s := newScene()
		Expect(s.warningsOf(expiring(s.binding("future", "jane", "viewer"), time.Hour))).To(BeEmpty())
		past := expiring(s.binding("past", "jane", "viewer"), -time.Hour)
		Expect(s.warningsOf(past)).To(ConsistOf(And(HavePrefix("spec.expiresAt: "), ContainSubstring("may revoke"))))
		past.Spec.Management = v1.ManagementObserve
		Expect(s.warningsOf(past)).To(ConsistOf(Not(ContainSubstring("revoke"))))
	})

	It("of deleting a set whose roles are held, unless it orphans them", func() {
		s := newScene()
		set := &v1.OrgRoleSet{ObjectMeta: s.meta("oncall")}
		var roles []*v1.OrgRole
		for _, owner := range []string{"oncall", "oncall", "other"} {
			role := s.role(owner + "-child")
			role.OwnerReferences = []metav1.OwnerReference{{APIVersion: v1.GroupVersion.String(), Kind: v1.KindOrgRoleSet, Name: owner, Controller: new(true)}}
			role.Status = v1.OrgRoleStatus{RoleName: owner, Holders: new(int32(2)), Claim: v1.Claim{Organization: organization, State: v1.ClaimHeld}}
			roles = append(roles, role)
		}
		Expect(plan.DeletionWarnings(set, roles...)).To(ContainElement(HavePrefix(`role "oncall" is held by 4 users, so OrgRoleSet "oncall" stays`)))
		set.Spec.Template.DeletionPolicy = v1.DeletionPolicyOrphan
		Expect(plan.DeletionWarnings(set, roles...)).To(BeEmpty())
	})

	DescribeTable("of deleting a role", func(change func(*v1.OrgRole), want OmegaMatcher) {
		role := newScene().role("support")
		role.Status = v1.OrgRoleStatus{RoleName: "support", Holders: new(int32(2)), Claim: v1.Claim{Organization: organization, State: v1.ClaimHeld}}
		change(role)
		Expect(plan.DeletionWarnings(role, role)).To(want)
	},
		Entry("that is held", func(*v1.OrgRole) {}, HaveExactElements(HavePrefix(`role "support" is held by 2 users`), HavePrefix("to take the deletion back"))),
		Entry("but not if nobody holds it", func(r *v1.OrgRole) { *r.Status.Holders = 0 }, BeEmpty()),
		Entry("but not if it is orphaned", func(r *v1.OrgRole) { r.Spec.DeletionPolicy = v1.DeletionPolicyOrphan }, BeEmpty()),
		Entry("but not if it is observed", func(r *v1.OrgRole) { r.Spec.Management = v1.ManagementObserve }, BeEmpty()),
		Entry("but not if it is another's", func(r *v1.OrgRole) { r.Status.Claim = v1.Claim{} }, BeEmpty()),
	)
})
