package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
)

func teamSelector(team string) *metav1.LabelSelector {
	return &metav1.LabelSelector{MatchLabels: map[string]string{"team": team}}
}

// tenantScene lets the namespace give viewer and dns:* to web-*, and dns_manager and domains:* to ops-*.
// The decoy entry allows everything, but selects another namespace.
func tenantScene() *scene {
	s := newScene()
	s.tenants = []v1.Tenant{
		{NamespaceSelector: teamSelector("web"), Usernames: []string{"web-*"}, BuiltInRoles: []string{"viewer"}, MaxPermissions: []string{"dns:*"}},
		{NamespaceSelector: teamSelector("web"), Usernames: []string{"ops-*"}, BuiltInRoles: []string{"dns_manager"}, MaxPermissions: []string{"domains:*"}},
		{NamespaceSelector: teamSelector("platform"), Usernames: []string{"*"}, BuiltInRoles: []string{"admin", "viewer"}, MaxPermissions: []string{"*"}},
	}
	s.user("root", "admin")
	return s
}

var _ = DescribeTable("A tenant",
	func(want string, arrange func(*scene) plan.ManagedObject) {
		s := tenantScene()
		object := arrange(s)
		decision, _ := s.input().Decide(object)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("grants a role within its ceiling", `grant role "viewer" to "web-jane"`, func(s *scene) plan.ManagedObject {
		s.user("web-jane")
		return s.binding("b", "web-jane", "viewer")
	}),
	Entry("cannot grant a role that only another namespace may grant", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.user("web-jane")
		return s.binding("b", "web-jane", "admin")
	}),
	Entry("cannot combine the user of one entry with the role of another", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.user("web-jane")
		return s.binding("b", "web-jane", "dns_manager")
	}),
	Entry("cannot grant to a user whose name only contains its pattern", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.user("not-web-jane")
		return s.binding("b", "not-web-jane", "viewer")
	}),
	Entry("must match both the usernames and the emails of an entry", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.tenants[0].Emails = []string{"*@web.example.com"}
		s.user("web-jane")
		return s.binding("b", "web-jane", "viewer")
	}),
	Entry("can do nothing if no entry selects its namespace", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.tenants = s.tenants[2:]
		s.user("web-jane")
		return s.binding("b", "web-jane", "viewer")
	}),
	Entry("cannot replace a role that is above its ceiling", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.user("web-jane", "admin")
		return s.binding("b", "web-jane", "viewer")
	}),
	Entry("is told of a missing user within its patterns", v1.ReasonUserNotFound, func(s *scene) plan.ManagedObject {
		return s.binding("b", "web-jane", "viewer")
	}),
	Entry("can still revoke its grant after the ceiling is lowered", `revoke role "dns_manager" from "web-jane"`, func(s *scene) plan.ManagedObject {
		s.user("web-jane", "dns_manager")
		return deleted(claimed(s.binding("b", "web-jane", "dns_manager")))
	}),
	Entry("does not revoke a higher role that replaced its grant", "release", func(s *scene) plan.ManagedObject {
		s.user("web-jane", "admin")
		return deleted(claimed(s.binding("b", "web-jane", "viewer")))
	}),
	Entry("creates a role within its ceiling", `create role "auditor"`, func(s *scene) plan.ManagedObject {
		return s.role("auditor", "dns:read", "dns:manage")
	}),
	Entry("cannot combine the permissions of two entries", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		return s.role("auditor", "dns:read", "domains:read")
	}),
	Entry("cannot adopt", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.auditor("", "first")
		role := s.role("auditor", "dns:read")
		role.Spec.Adoption = v1.AdoptionIfUnowned
		return role
	}),
	Entry("edits a role that only its own users hold", `update role "auditor"`, func(s *scene) plan.ManagedObject {
		s.auditor(ourMark, "first")
		s.user("web-jane", "auditor")
		return held(s.role("auditor", "dns:manage"))
	}),
	Entry("cannot edit a role that an outsider holds", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.auditor(ourMark, "first")
		s.user("sam", "auditor")
		return held(s.role("auditor", "dns:manage"))
	}),
	Entry("cannot observe a role that is above its ceiling", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.roles["auditor"] = backend.Role{Name: "auditor", Permissions: []string{"billing:read"}}
		role := s.role("auditor")
		role.Spec.Management = v1.ManagementObserve
		return role
	}),
	Entry("creates an account within its patterns", `create account "web-jane"`, func(s *scene) plan.ManagedObject {
		return s.account("web-jane")
	}),
	Entry("cannot create an account outside its patterns", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		return s.account("jane")
	}),
	Entry("changes the email of an account within its ceiling", `update account "web-jane"`, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "web-jane", "viewer").Email = "old@example.com"
		return owning(s.account("web-jane"))
	}),
	Entry("cannot change the email of an account that holds a higher role", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "web-jane", "admin").Email = "old@example.com"
		return owning(s.account("web-jane"))
	}),
	Entry("cannot delete an account that holds a higher role", v1.ReasonNotAllowed, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "web-jane", "admin")
		return deleted(owning(s.account("web-jane")))
	}),
)

var _ = Describe("A tenant", func() {
	It("cannot tell an outsider who exists from one who does not", func() {
		s := tenantScene()
		existing, missing := s.binding("a", "root", "viewer"), s.binding("b", "nobody", "viewer")
		forExisting, existingStatus := s.input().Binding(existing)
		forMissing, missingStatus := s.input().Binding(missing)
		Expect(forExisting.Reason).To(Equal(v1.ReasonNotAllowed))
		Expect(forExisting.Condition).To(Equal(forMissing.Condition))
		Expect(existingStatus).To(Equal(missingStatus))
	})

	It("is not told which outsiders keep its role from being deleted", func() {
		s := tenantScene()
		s.auditor(ourMark, "first")
		s.user("web-jane", "auditor")
		s.user("sam", "auditor")
		role := deleted(held(s.role("auditor", "dns:read")))
		decision, status := s.input().Role(role)
		Expect(decision.Reason).To(Equal(v1.ReasonRoleInUse))
		Expect(decision.Message).To(And(ContainSubstring("web-jane"), Not(ContainSubstring("sam"))))
		Expect(status.Holders).To(HaveValue(BeEquivalentTo(1)))
	})

	It("cannot shield an outsider's grant with a binding to a missing role", func() {
		s := tenantScene()
		s.user("web-jane", "viewer")
		for _, user := range []string{"root", "web-jane"} {
			s.binding(user, user, "absent").Spec.RoleRef.Kind = v1.RoleKindOrgRole
		}
		Expect(s.input().UnmanagedGrants()).To(ConsistOf(HaveField("User", "root")))
	})
})

var _ = DescribeTable("Admission checks a tenant's binding against its ceiling",
	func(user, role string, refusedFields ...string) {
		s := tenantScene()
		binding := s.binding("b", user, role)
		var fields []string
		for _, err := range (plan.Admission{References: s.input().Cluster, Drivers: registry.Drivers(), Now: noon}).Validate(binding).Errors {
			fields = append(fields, err.Field)
		}
		Expect(fields).To(ConsistOf(refusedFields))
	},
	Entry("and accepts a user who does not exist yet", "web-jane", "viewer"),
	Entry("and refuses an outsider", "root", "viewer", "spec.user"),
	Entry("and refuses the role of another entry", "web-jane", "dns_manager", "spec.roleRef"),
	Entry("and reports both errors at once", "root", "admin", "spec.user", "spec.roleRef"),
)
