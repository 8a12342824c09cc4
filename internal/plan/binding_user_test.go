package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// tenantsAccount is the OrgUser of a tenant in another namespace, whose patterns restrict only the
// username.
func (s *scene) tenantsAccount(email string, roles ...string) *v1.OrgUser {
	const username = "shop-eve"
	s.user(username, roles...).Email = email
	account := owning(s.account(username))
	account.Namespace, account.Spec.Email = "shop", email
	return account
}

func byEmail(email string, binding *v1.UserRoleBinding) *v1.UserRoleBinding {
	binding.Spec.User = v1.UserSelector{Email: email}
	return binding
}

// platformScene has the namespace free to grant anything to anyone, beside a tenant that may give
// viewer to shop-*.
func platformScene() *scene {
	s := newScene()
	s.tenants = []v1.Tenant{
		{NamespaceSelector: teamSelector("web"), Emails: []string{"*"}, BuiltInRoles: []string{"admin", "viewer"}},
		{NamespaceSelector: teamSelector("shop"), Usernames: []string{"shop-*"}, BuiltInRoles: []string{"viewer"}},
	}
	return s
}

func (s *scene) decideBesideShop(binding *v1.UserRoleBinding) plan.Decision {
	input := s.input()
	index, _ := input.Cluster.(*plan.Index)
	index.PutNamespace("shop", map[string]string{"team": "shop"})
	decision, _ := input.Binding(binding)
	return decision
}

var _ = DescribeTable("Beside a tenant that chooses its accounts' addresses, a binding",
	func(want string, arrange func(*scene) *v1.UserRoleBinding) {
		s := platformScene()
		decision := s.decideBesideShop(arrange(s))
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("does not find the tenant's account by address", v1.ReasonUserNotFound, func(s *scene) *v1.UserRoleBinding {
		s.tenantsAccount("cto@example.com")
		return byEmail("cto@example.com", s.binding("b", "", "viewer"))
	}),
	Entry("does not find it while its OrgUser has yet to save the ID", v1.ReasonUserNotFound, func(s *scene) *v1.UserRoleBinding {
		account := s.tenantsAccount("cto@example.com")
		account.Status.UserID, account.Status.Claim.State = "", v1.ClaimPending
		return byEmail("cto@example.com", s.binding("b", "", "viewer"))
	}),
	Entry("finds the real owner of the address beside it", `grant role "admin" to "cto"`, func(s *scene) *v1.UserRoleBinding {
		s.tenantsAccount("cto@example.com")
		s.user("cto")
		return byEmail("cto@example.com", s.binding("b", "", "admin"))
	}),
	Entry("finds it by the username, which the patterns restrict", `grant role "admin" to "shop-eve"`, func(s *scene) *v1.UserRoleBinding {
		s.tenantsAccount("cto@example.com")
		return s.binding("b", "shop-eve", "admin")
	}),
	Entry("finds it by ID", `grant role "admin" to "shop-eve"`, func(s *scene) *v1.UserRoleBinding {
		s.tenantsAccount("cto@example.com")
		binding := s.binding("b", "", "admin")
		binding.Spec.User.ID = "id-shop-eve"
		return binding
	}),
	Entry("finds it by address once the patterns restrict that", `grant role "admin" to "shop-eve"`, func(s *scene) *v1.UserRoleBinding {
		s.tenants[1].Emails = []string{"*@shop.example.com"}
		s.tenantsAccount("eve@shop.example.com")
		return byEmail("eve@shop.example.com", s.binding("b", "", "admin"))
	}),
	Entry("of the tenant itself finds it by address", `grant role "viewer" to "shop-eve"`, func(s *scene) *v1.UserRoleBinding {
		s.tenantsAccount("cto@example.com")
		binding := byEmail("cto@example.com", s.binding("b", "", "viewer"))
		binding.Namespace = "shop"
		return binding
	}),
	Entry("does not lift such an account above the ceiling after its OrgUser is gone", v1.ReasonUserNotFound, func(s *scene) *v1.UserRoleBinding {
		s.user("shop-eve").Email = "cto@example.com"
		return byEmail("cto@example.com", s.binding("b", "", "admin"))
	}),
	Entry("gives such an account what the tenant could give it too", `grant role "viewer" to "shop-eve"`, func(s *scene) *v1.UserRoleBinding {
		s.user("shop-eve").Email = "cto@example.com"
		return byEmail("cto@example.com", s.binding("b", "", "viewer"))
	}),
	Entry("does not find it while a tenant's OrgUser asks for it without a claim", v1.ReasonUserNotFound, func(s *scene) *v1.UserRoleBinding {
		s.tenantsAccount("cto@example.com").Status = v1.OrgUserStatus{}
		return byEmail("cto@example.com", s.binding("b", "", "viewer"))
	}),
	Entry("finds it if that OrgUser only observes", `grant role "viewer" to "shop-eve"`, func(s *scene) *v1.UserRoleBinding {
		account := s.tenantsAccount("cto@example.com")
		account.Spec.Management, account.Status = v1.ManagementObserve, v1.OrgUserStatus{}
		return byEmail("cto@example.com", s.binding("b", "", "viewer"))
	}),
	Entry("takes over a higher role that such an account already holds", v1.ReasonSynced, func(s *scene) *v1.UserRoleBinding {
		s.user("shop-eve", "admin").Email = "cto@example.com"
		return byEmail("cto@example.com", s.binding("b", "", "admin"))
	}),
	Entry("leaves the tenant's account although its OrgUser asks for the binding's new address", `revoke role "viewer" from "shop-eve"`,
		func(s *scene) *v1.UserRoleBinding {
			s.tenantsAccount("eve@example.com", "viewer").Spec.Email = "cto@example.com"
			return byEmail("cto@example.com", claimed(s.binding("b", "shop-eve", "viewer")))
		}),
	Entry("revokes from the tenant's account although it has a protected address", `revoke role "viewer" from "shop-eve"`,
		func(s *scene) *v1.UserRoleBinding {
			s.connection.Spec.ProtectedUsers = []string{"cto@example.com"}
			s.tenantsAccount("cto@example.com", "viewer")
			return deleted(claimed(s.binding("b", "shop-eve", "viewer")))
		}),
	Entry("does not revoke from it if its username is protected", v1.ReasonProtected, func(s *scene) *v1.UserRoleBinding {
		s.connection.Spec.ProtectedUsers = []string{"shop-eve"}
		s.tenantsAccount("cto@example.com", "viewer")
		return deleted(claimed(s.binding("b", "shop-eve", "viewer")))
	}),
)

var _ = DescribeTable("While an OrgUser is renaming kim to lee, a binding",
	func(want string, arrange func(*scene) *v1.UserRoleBinding) {
		s := newScene()
		s.user("kim", "viewer")
		owning(s.account("kim")).Spec.Username = "lee"
		binding := arrange(s)
		decision, _ := s.input().Binding(binding)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("stays with the account if it is edited too, although another account has the name", v1.ReasonSynced, func(s *scene) *v1.UserRoleBinding {
		s.user("lee")
		binding := claimed(s.binding("b", "kim", "viewer"))
		binding.Spec.User.Username = "lee"
		return binding
	}),
	Entry("stays with the account if it is not edited", v1.ReasonSynced, func(s *scene) *v1.UserRoleBinding {
		return claimed(s.binding("b", "kim", "viewer"))
	}),
	Entry("leaves the account if it is edited to a third name", `revoke role "viewer" from "kim"`, func(s *scene) *v1.UserRoleBinding {
		s.user("sam")
		binding := claimed(s.binding("b", "kim", "viewer"))
		binding.Spec.User.Username = "sam"
		return binding
	}),
	Entry("that is new does not take the account by the name that it gives up", v1.ReasonUserNotFound, func(s *scene) *v1.UserRoleBinding {
		return s.binding("b", "kim", "viewer")
	}),
	Entry("that is new takes the account by the address that it keeps", v1.ReasonSynced, func(s *scene) *v1.UserRoleBinding {
		return byEmail("kim@example.com", s.binding("b", "", "viewer"))
	}),
)
