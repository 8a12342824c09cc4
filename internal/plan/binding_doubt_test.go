package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = Describe("A binding in doubt", func() {
	It("does not clear the last administrator's role for a grant that was never seen", func() {
		s := newScene()
		s.user("jane", "admin")
		binding := expiring(claimed(s.binding("b", "jane", "viewer")), -time.Minute)
		binding.Status.Claim.UnconfirmedRoles, binding.Status.Claim.ExpiresAt = []string{"viewer"}, binding.Spec.ExpiresAt
		decide := func() string {
			in := s.input()
			in.SentGrants = []plan.SentGrant{{Name: "viewer"}}
			decision, _ := in.Binding(binding)
			return outcome(decision)
		}
		Expect(decide()).To(Equal(v1.ReasonProtected))
		s.user("sam", "admin")
		Expect(decide()).To(Equal(`revoke role "viewer" from "jane"`))
	})

	DescribeTable("is Expired on a rebuilt cluster only if no account with its address holds its role", func(held, reason string) {
		s := newScene()
		s.user("jane", held)
		s.user("jane2").Email = "jane@example.com"
		binding := expiring(s.binding("b", "", "admin"), -time.Hour)
		binding.Spec.User = v1.UserSelector{Email: "jane@example.com"}
		decision, _ := s.input().Binding(binding)
		Expect(decision.Reason).To(Equal(reason))
	}, Entry(nil, "admin", v1.ReasonConflict), Entry(nil, "viewer", v1.ReasonExpired))

	It("waits longer with a leftover grant that a binding of a connection which is still starting wants", func() {
		s := newScene()
		s.user("jane", "viewer")
		expired := expiring(s.binding("old", "jane", "viewer"), -time.Hour)
		s.binding("standing", "jane", "viewer").Spec.ConnectionRef.Name = "starting"
		starting := &v1.OrgConnection{ObjectMeta: s.meta("starting"), Spec: s.connection.Spec}
		starting.Spec.URL = "https://backend.invalid"
		decideAfter := func(quiet time.Duration) string {
			in := s.inputWith(starting)
			in.LastArrival = noon.Add(-quiet)
			decision, _ := in.Binding(expired)
			return outcome(decision)
		}
		Expect(decideAfter(30 * time.Second)).To(Equal(v1.ReasonProgressing))
		Expect(decideAfter(time.Minute)).To(Equal(`revoke role "viewer" from "jane"`))
	})

	DescribeTable("waits for a connection that is still starting", func(url string, edit func(*v1.OrgConnection), waits bool) {
		s := newScene()
		starting := &v1.OrgConnection{ObjectMeta: s.meta("starting"), Spec: s.connection.Spec}
		starting.Spec.URL = url
		edit(starting)
		inputAfter := func(quiet time.Duration) plan.Input {
			in := s.inputWith(starting)
			in.LastArrival = noon.Add(-quiet)
			return in
		}
		account := s.account("jane")
		account.Spec.FirstName, account.Spec.LastName = "Jane", "Doe"
		creation, _ := inputAfter(30 * time.Second).Account(account)
		s.objects = nil
		s.user("jane")
		binding := s.binding("b", "jane", "viewer")
		early, _ := inputAfter(30 * time.Second).Binding(binding)
		if waits {
			Expect([]string{outcome(creation), outcome(early)}).To(HaveEach(v1.ReasonProgressing))
		} else {
			Expect([]string{outcome(creation), outcome(early)}).To(HaveExactElements(`create account "jane"`, `grant role "viewer" to "jane"`))
		}
		late, _ := inputAfter(time.Minute).Binding(binding)
		Expect(outcome(late)).To(Equal(`grant role "viewer" to "jane"`))
	},
		Entry("if it blocks the user", "https://backend.invalid", func(c *v1.OrgConnection) { c.Spec.BlockedUsers = []string{"jane"} }, true),
		Entry("if it protects the user", "https://backend.invalid", func(c *v1.OrgConnection) { c.Spec.ProtectedUsers = []string{"jane"} }, true),
		Entry("not if it names someone else", "https://backend.invalid", func(c *v1.OrgConnection) { c.Spec.BlockedUsers = []string{"sam"} }, false),
		Entry("not if it leads to another server", "https://other.invalid", func(c *v1.OrgConnection) { c.Spec.BlockedUsers = []string{"jane"} }, false),
	)

	It("leaves a user protected whom a tenant's OrgUser only hopes to create", func() {
		s := newScene()
		s.tenants = []v1.Tenant{{NamespaceSelector: &metav1.LabelSelector{}, Emails: []string{"*@example.com"}, BuiltInRoles: []string{"viewer"}}}
		s.connection.Spec.ProtectedUsers = []string{"cto"}
		s.user("cto", "viewer")
		s.account("cto").Status.Claim = v1.Claim{Organization: organization, State: v1.ClaimPending}
		decision, _ := s.input().Binding(deleted(claimed(s.binding("b", "cto", "viewer"))))
		Expect(outcome(decision)).To(Equal(v1.ReasonProtected))
	})

	It("still expires if a tenant gave the account a protected address and deleted the OrgUser", func() {
		s := platformScene()
		s.connection.Spec.ProtectedUsers = []string{"breakglass@example.com"}
		s.user("shop-eve", "viewer").Email = "breakglass@example.com"
		binding := expiring(claimedUntil(claimed(s.binding("b", "shop-eve", "viewer")), 0), 0)
		binding.Namespace = "shop"
		Expect(outcome(s.decideBesideShop(binding))).To(Equal(v1.ReasonProtected), "a role that the binding did not grant")
		binding.Status.Claim.TemporaryRoles = []string{"viewer"}
		Expect(outcome(s.decideBesideShop(binding))).To(Equal(`revoke role "viewer" from "shop-eve"`))
	})

	It("does not lift a tenant's account above its ceiling when roleRef is edited", func() {
		s := platformScene()
		s.user("shop-eve", "viewer").Email = "cto@example.com"
		binding := byEmail("cto@example.com", claimed(s.binding("b", "shop-eve", "viewer")))
		binding.Status.Claim.Selector, binding.Spec.RoleRef.Name = "email:cto@example.com", "admin"
		Expect(outcome(s.decideBesideShop(binding))).To(Equal(v1.ReasonUserNotFound))
	})
})

var _ = It("An update that only adds an empty list of scopes is validated", func() {
	old := newScene().binding("b", "jane", "viewer")
	updated := old.DeepCopy()
	Expect(plan.NeedsValidation(old, updated)).To(BeFalse())
	updated.Spec.Scopes = []string{}
	Expect(plan.NeedsValidation(old, updated)).To(BeTrue())
})

var _ = It("An OrgUser that is renamed during its create saves that the account is ours, where there are no marks", func() {
	s := sceneOn(v1.BackendPowerDNSAdmin)
	s.user("max", "User")
	old := deleted(s.account("max"))
	old.Status.Claim, s.mayHaveCreated = v1.Claim{Organization: organization, State: v1.ClaimPending}, true
	successor := s.account("max")
	_, old.Status = s.input().Account(old)
	s.mayHaveCreated = false
	decision, _ := s.input().Account(successor)
	Expect(outcome(decision)).To(Equal(v1.ReasonSynced))
})

var _ = It("A binding that loses a conflict answers for its earlier role until the user has lost it", func() {
	s := newScene()
	jane := s.user("jane", "dns_manager")
	claimed(s.binding("older", "jane", "billing_manager"))
	edited := claimed(s.binding("edited", "jane", "dns_manager"))
	edited.Spec.RoleRef.Name = "viewer"
	decision, status := s.decideWith(plan.Memory{}, edited)
	Expect(decision.Reason).To(Equal(v1.ReasonConflict))
	Expect(status.Claim.Roles).To(ConsistOf("dns_manager"))

	jane.Roles = []string{"billing_manager"}
	_, status = s.decideWith(plan.Memory{}, edited)
	Expect(status.Claim).To(BeZero())
})

var _ = DescribeTable("A deleted binding whose role another object's write may still give", func(competitor bool) {
	s := newScene()
	s.user("jane")
	if competitor {
		claimed(s.binding("failing", "jane", "viewer"))
	}
	late := plan.Memory{LateGrants: []plan.SentGrant{{Name: "viewer", SettlesAt: noon.Add(time.Second), MayArriveLate: true}}}
	decision, _ := s.decideWith(late, deleted(claimed(s.binding("b", "jane", "viewer"))))
	Expect(decision.Release).To(Equal(competitor), decision.Message)
},
	Entry("waits for that write", false),
	Entry("leaves it to a binding that claims the role", true),
)
