package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// ssoScene has jane, whose role an identity provider sets. admin gives all that viewer does, and
// billing_manager none of it.
func ssoScene(roles ...string) *scene {
	s := newScene()
	for name, permissions := range map[string][]string{
		"viewer": {"dns:read"}, "billing_manager": {"billing:read"}, "admin": {"dns:read", "billing:read"},
	} {
		s.roles[name] = backend.Role{Name: name, BuiltIn: true, Permissions: permissions}
	}
	s.user("jane", roles...).SSO.Role = true
	return s
}

var _ = Describe("Where an identity provider sets a user's role", func() {
	const changeItThere = "identity provider sets the user's role; change it there"
	fresh := func(s *scene) *v1.UserRoleBinding { return s.binding("b", "jane", "viewer") }
	standing := func(s *scene) *v1.UserRoleBinding { return claimed(fresh(s)) }
	removed := func(s *scene) *v1.UserRoleBinding { return deleted(standing(s)) }
	expired := func(s *scene) *v1.UserRoleBinding { return expiring(standing(s), 0) }

	DescribeTable("a binding to viewer",
		func(holds []string, arrange func(*scene) *v1.UserRoleBinding, want, says string) {
			s := ssoScene(holds...)
			binding := arrange(s)
			decision, _ := s.input().Binding(binding)
			Expect(outcome(decision)).To(Equal(want), decision.Message)
			Expect(decision.Message).To(ContainSubstring(says))
			Expect(decision.AskBrake).To(BeNil())
		},
		Entry("grants nothing to a user without a role", nil, fresh, v1.ReasonManagedBySSO, `holds no role, not "viewer"`),
		Entry("replaces no role", []string{"billing_manager"}, fresh, v1.ReasonManagedBySSO, changeItThere+", or remove this binding"),
		Entry("repairs nothing", []string{"admin"}, standing, v1.ReasonManagedBySSO, `holds role "admin", not "viewer"`),
		Entry("is in sync if the provider gives that role", []string{"viewer"}, fresh, v1.ReasonSynced, "identity provider sets"),
		Entry("blames its OrgRole if the provider gives that role", []string{"auditor"}, func(s *scene) *v1.UserRoleBinding {
			s.auditor("", "first")
			s.role("auditor", "dns:read")
			binding := s.binding("b", "jane", "auditor")
			binding.Spec.RoleRef.Kind = v1.RoleKindOrgRole
			return binding
		}, v1.ReasonRoleNotReady, "auditor"),

		Entry("stays when deleted, while the role is held", []string{"viewer"}, removed, v1.ReasonManagedBySSO, changeItThere),
		Entry("stays when deleted, while a wider role is held", []string{"admin"}, removed, v1.ReasonManagedBySSO, `still holds role "admin"`),
		Entry("goes when deleted, once the provider gives an unrelated role", []string{"billing_manager"}, removed, "release", ""),
		Entry("goes when deleted, once the provider gives none", nil, removed, "release", ""),
		Entry("goes when deleted, once its new name has the claim", []string{"viewer"}, func(s *scene) *v1.UserRoleBinding {
			claimed(s.binding("renamed", "jane", "viewer"))
			return removed(s)
		}, "release", ""),
		Entry("waits for no successor that cannot write either", []string{"viewer"}, func(s *scene) *v1.UserRoleBinding {
			claimed(s.binding("next", "jane", "billing_manager"))
			return removed(s)
		}, v1.ReasonManagedBySSO, `still holds role "viewer"`),

		Entry("is not Expired while the role is held", []string{"viewer"}, expired, v1.ReasonManagedBySSO, "deletionPolicy: Orphan"),
		Entry("is not Expired while a wider role is held", []string{"admin"}, expired, v1.ReasonManagedBySSO, `still holds role "admin"`),
		Entry("is not Expired on a new cluster while the role is held", []string{"viewer"}, func(s *scene) *v1.UserRoleBinding {
			return expiring(fresh(s), -time.Hour)
		}, v1.ReasonManagedBySSO, changeItThere),
		Entry("is Expired once the provider gives none", nil, expired, v1.ReasonExpired, ""),

		Entry("does not move on to another user while the role is held", []string{"viewer"}, func(s *scene) *v1.UserRoleBinding {
			s.user("sam")
			binding := standing(s)
			binding.Spec.User.Username = "sam"
			return binding
		}, v1.ReasonManagedBySSO, `"jane" still holds role "viewer"`),
	)

	It("a binding claims only a role that the provider gives", func() {
		s := ssoScene("viewer")
		same, other := fresh(s), s.binding("other", "jane", "admin")
		_, status := s.input().Binding(same)
		Expect(status.Claim.Roles).To(ConsistOf("viewer"))
		_, status = s.input().Binding(other)
		Expect(status.Claim).To(BeZero())
	})

	It("a grant that was sent and never seen is not revoked", func() {
		s := ssoScene()
		binding := removed(s)
		binding.Status.Claim.UnconfirmedRoles = []string{"viewer"}
		input := s.input()
		input.SentGrants = []plan.SentGrant{{Name: "viewer"}}
		decision, _ := input.Binding(binding)
		Expect(outcome(decision)).To(Equal("release"))
	})

	DescribeTable("a block",
		func(holds []string, want, says string) {
			s := ssoScene(holds...)
			s.connection.Spec.BlockedUsers = []string{"jane"}
			decision := s.input().RevokeBlocked("id-jane")
			Expect(outcome(decision)).To(Equal(want))
			Expect(decision.Message).To(ContainSubstring(says))
		},
		Entry("says where to end the role", []string{"viewer"}, v1.ReasonManagedBySSO, changeItThere),
		Entry("is done once the provider gives none", nil, v1.ReasonSynced, "holds no"),
	)

	It("the role is not unmanaged, and is not revoked as such", func() {
		s := ssoScene("viewer")
		s.user("sam", "viewer")
		s.connection.Spec.UnmanagedGrants = v1.UnmanagedGrantsRevoke
		Expect(s.input().UnmanagedGrants()).To(ConsistOf(HaveField("User", "sam")))
		Expect(s.input().RevokeUnmanaged("id-jane", "viewer").Step).To(BeNil())
		Expect(s.input().RevokeUnmanaged("id-sam", "viewer").Step).NotTo(BeNil())
	})
})

var _ = Describe("Where an identity provider sets the username and the email, an OrgUser", func() {
	var (
		s       *scene
		account *v1.OrgUser
	)
	BeforeEach(func() {
		s = newScene()
		s.markedUser(ourMark, "jane").SSO = backend.SSOManaged{Role: true, Username: true, Email: true}
		account = owning(s.account("jane"))
	})
	decide := func() plan.Decision {
		decision, _ := s.input().Account(account)
		return decision
	}
	const updates = `update account "jane"`

	DescribeTable("decides",
		func(want string, arrange func()) {
			arrange()
			Expect(outcome(decide())).To(Equal(want), decide().Message)
		},
		Entry("on nothing while the spec matches", v1.ReasonSynced, func() { account.Spec.Email = "JANE@example.com" }),
		Entry("on no rename", v1.ReasonManagedBySSO, func() { account.Spec.Username = "jane.doe" }),
		Entry("on no conflict over an address that it would not write", v1.ReasonManagedBySSO, func() {
			account.Spec.Email = s.user("sam").Email
		}),
		Entry("to put back the mark", updates, func() { account.Spec.Email, s.details["id-jane"] = "new@example.com", backend.Details{} }),
		Entry("to delete the account", `delete account "jane"`, func() { deleted(account) }),
		Entry("to write the rest for a tenant whose patterns are for usernames", updates, func() {
			s.tenants = []v1.Tenant{{NamespaceSelector: &metav1.LabelSelector{}, Usernames: []string{"jane*"}}}
			account.Spec.ConnectionRef, account.Spec.Username, account.Spec.FirstName = s.connectionRef(), "jane.doe", "Jane"
		}),
	)

	It("writes the other fields alone, and then names what remains", func() {
		account.Spec.Email, account.Spec.FirstName = "new@example.com", "Jane"
		Expect(decide().Step).To(HaveField("Account.Profile", backend.Profile{FirstName: "Jane"}))
		s.users[0].FirstName = "Jane"
		Expect(decide().Condition).To(Equal(plan.Condition{
			Reason: v1.ReasonManagedBySSO,
			Message: `the single sign-on identity provider sets the email (now "jane@example.com") of account "jane"; ` +
				"change that there, or make the spec match",
		}))
	})
})
