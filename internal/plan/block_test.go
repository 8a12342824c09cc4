package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

func userBlock(in string, users ...v1.UserSelector) *v1.UserBlock {
	return &v1.UserBlock{ObjectMeta: metav1.ObjectMeta{Namespace: in, Name: "leaver"}, Spec: v1.UserBlockSpec{Users: users}}
}

func (s *scene) inputWith(block plan.Object) plan.Input {
	in := s.input()
	in.Cluster.(*plan.Index).Put(block)
	return in
}

// remembering gives a block of ID 7 the account that it matched in an organization.
func remembering(organizationID string) *v1.UserBlock {
	block := userBlock(namespace, v1.UserSelector{ID: "7"})
	block.Status.Accounts = []v1.BlockedAccount{{MatchedBy: "id:7", Organization: "https://backend.invalid " + organizationID, UserID: "7", Username: "jane"}}
	return block
}

var _ = Describe("A block", func() {
	jane := v1.UserSelector{Username: " Jane "}

	DescribeTable("stops a binding, and an OrgUser from creating the account", func(block plan.Object, shared, blocks bool) {
		s := newScene()
		if shared {
			s.tenants = []v1.Tenant{{NamespaceSelector: &metav1.LabelSelector{}, BuiltInRoles: []string{"viewer"}, Usernames: []string{"*"}}}
		}
		account := s.account("jane")
		account.Spec.FirstName, account.Spec.LastName = "Jane", "Doe"
		creation, _ := s.inputWith(block).Account(account)
		s.objects = nil
		s.user("jane")
		binding := s.binding("b", "jane", "viewer")
		grant, _ := s.inputWith(block).Binding(binding)
		if blocks {
			Expect([]string{outcome(creation), outcome(grant)}).To(HaveEach(v1.ReasonBlocked))
			Expect(grant.Message).To(ContainSubstring(plan.KeyOf(block).String()))
		} else {
			Expect([]string{outcome(creation), outcome(grant)}).To(HaveExactElements(`create account "jane"`, `grant role "viewer" to "jane"`))
		}
	},
		Entry("in its namespace", userBlock(namespace, jane), false, true),
		Entry("not in another namespace", userBlock("other", jane), false, false),
		Entry("not on a ClusterOrgConnection, which a tenant must not reach", userBlock(namespace, jane), true, false),
		Entry("everywhere, as a ClusterUserBlock", &v1.ClusterUserBlock{Spec: v1.UserBlockSpec{Users: []v1.UserSelector{jane}}}, true, true),
		Entry("by an address given as the username", userBlock(namespace, v1.UserSelector{Username: "jane@example.com"}), false, true),
		Entry("by the username of an account that it matched before", remembering(organization), false, true),
		Entry("not by a username from another organization", remembering("another"), false, false),
	)

	It("keeps an OrgUser from making an account again that went before the block was read", func() {
		s := newScene()
		account := owning(s.account("jane"))
		s.connection.Spec.BlockedUsers = []string{"id-jane"}
		decision, status := s.input().Account(account)
		Expect(outcome(decision)).To(Equal(v1.ReasonBlocked))
		Expect(status.UserID).To(Equal("id-jane"))
	})

	It("finds an account that only a binding still knows by the name", func() {
		s := newScene()
		s.user("jane", "viewer").Username = "renamed"
		claimed(s.binding("b", "jane", "viewer"))
		Expect(s.input().BlockedAccounts(plan.NewBlock(userBlock(namespace, jane)).Names[0])).To(HaveExactElements(HaveField("UserID", "id-jane")))
	})

	It("keeps a binding from advising to create the account", func() {
		s := newScene()
		binding := s.binding("b", "jane", "viewer")
		decision, _ := s.inputWith(userBlock(namespace, jane)).Binding(binding)
		Expect(outcome(decision)).To(Equal(v1.ReasonBlocked))
	})

	It("does not remember a name that a colleague shares", func() {
		s := newScene()
		s.user("jane").Email = "team@example.com"
		s.user("Jane").Email = "team@example.com"
		Expect(s.input().BlockedAccounts(plan.NewBlock(userBlock(namespace, v1.UserSelector{ID: "id-jane"})).Names[0])).To(HaveExactElements(
			And(HaveField("UserID", "id-jane"), HaveField("Username", ""), HaveField("Email", ""))))
	})

	It("remembers the last eight names of someone who keeps changing theirs", func() {
		s, block := newScene(), userBlock(namespace, v1.UserSelector{ID: "id-jane"})
		user := s.user("jane")
		for range 20 {
			user.Username += "x"
			block.Status.Accounts = s.input().BlockedAccounts(plan.NewBlock(block).Names[0])
		}
		Expect(block.Status.Accounts).To(And(HaveLen(8), ContainElement(HaveField("Username", user.Username))))
	})

	It("is not done while the role that everybody has reaches all zones", func() {
		s := sceneOn(v1.BackendPowerDNSAdmin)
		s.user("jane", "User")
		block := userBlock(namespace, jane)
		Expect(outcome(s.inputWith(block).RevokeBlocked("id-jane"))).To(Equal(v1.ReasonSynced))
		s.roles["User"] = backend.Role{Name: "User", BuiltIn: true, Permissions: []string{s.input().Connection.Traits.Zones.AllZonesPermission}}
		Expect(outcome(s.inputWith(block).RevokeBlocked("id-jane"))).To(Equal(v1.ReasonNotRevoked))
	})

	It("says so if it cannot read what the role that everybody has allows", func() {
		s := sceneOn(v1.BackendPowerDNSAdmin)
		Expect(s.input().NotCovered()).NotTo(ContainElement(ContainSubstring(`role "User"`)))
		s.roles["User"] = backend.Role{Name: "User", BuiltIn: true, PermissionsUnknown: true}
		Expect(s.input().NotCovered()).To(ContainElement(ContainSubstring(`role "User"`)))
	})

	It("needs an address beside a username where accounts have none", func() {
		needsAddress := func(other v1.UserSelector) bool {
			return plan.NewBlock(userBlock(namespace, jane, other)).NeedsAddressOn(sceneOn(v1.BackendOrgStack).input().Connection)
		}
		Expect(needsAddress(v1.UserSelector{ID: "7/jane"})).To(BeTrue())
		Expect(needsAddress(v1.UserSelector{Email: "jane@example.com"})).To(BeFalse())
	})

	It("with a blank name keeps no account from being created", func() {
		s := newScene()
		s.connection.Spec.BlockedUsers = []string{" "}
		account := s.account("jane")
		account.Spec.FirstName, account.Spec.LastName = "Jane", "Doe"
		decision, _ := s.input().Account(account)
		Expect(outcome(decision)).To(Equal(`create account "jane"`))
	})

	It("is refused for a blank name or an address without @", func() {
		validation := plan.Admission{}.Validate(userBlock(namespace, v1.UserSelector{Username: " "}, v1.UserSelector{Email: "jdoe"}, v1.UserSelector{ID: "7"}, jane))
		Expect(validation.Errors).To(HaveExactElements(HaveField("Field", "spec.users[0]"), HaveField("Field", "spec.users[1].email")))
	})
})
