package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	dnsObserver = "dnsaas:observer"
	dnsCreator  = "dnsaas:creator"
	dnsAdmin    = "dnsaas:admin"
)

// rackspaceScene has three roles, each wider than the last, and a decoy who holds them all.
func rackspaceScene() *scene {
	s := sceneOn(v1.BackendRackspace)
	permissions := []string{"domains:list", "domains:create", "domains:delete"}
	for i, name := range []string{dnsObserver, dnsCreator, dnsAdmin} {
		s.roles[name] = backend.Role{Name: name, BuiltIn: true, Permissions: permissions[:i+1]}
	}
	s.user("janet", dnsAdmin, dnsCreator, dnsObserver)
	claimed(s.binding("decoy", "janet", dnsCreator))
	return s
}

// switchingToCreator is a binding that claimed dnsaas:observer, and whose roleRef was then changed.
func (s *scene) switchingToCreator() *v1.UserRoleBinding {
	binding := claimed(s.binding("b", "jane", dnsObserver))
	binding.Spec.RoleRef.Name = dnsCreator
	return binding
}

func inheritedFromGroup(role string) []backend.InheritedRole {
	return []backend.InheritedRole{{Role: role, Source: `user group "42"`}}
}

var _ = DescribeTable("Where a user holds several roles, a binding",
	func(want string, arrange func(*scene) plan.ManagedObject) {
		s := rackspaceScene()
		object := arrange(s)
		decision, _ := s.input().Decide(object)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("adds its role beside that of an older binding", `grant role "dnsaas:creator" to "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsObserver)
		claimed(s.binding("older", "jane", dnsObserver))
		return s.binding("b", "jane", dnsCreator)
	}),
	Entry("leaves the user's other roles alone", v1.ReasonSynced, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsAdmin, dnsCreator)
		return claimed(s.binding("b", "jane", dnsCreator))
	}),
	Entry("grants a role that the user only inherits", `grant role "dnsaas:creator" to "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane").Inherited = inheritedFromGroup(dnsCreator)
		return s.binding("b", "jane", dnsCreator)
	}),
	Entry("grants its new role before it revokes the old", `grant role "dnsaas:creator" to "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsObserver)
		return s.switchingToCreator()
	}),
	Entry("revokes its old role once the new is in place", `revoke role "dnsaas:observer" from "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsAdmin, dnsCreator, dnsObserver)
		return s.switchingToCreator()
	}),
	Entry("keeps its old role while paused", v1.ReasonDrifted, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsCreator, dnsObserver)
		binding := s.switchingToCreator()
		binding.Spec.Suspend = true
		return binding
	}),
	Entry("leaves its old role to a binding that has claimed it", v1.ReasonSynced, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsCreator, dnsObserver)
		claimed(s.binding("other", "jane", dnsObserver))
		return s.switchingToCreator()
	}),
	Entry("waits for a binding that wants its old role to claim it", v1.ReasonProgressing, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsCreator, dnsObserver)
		s.binding("other", "jane", dnsObserver)
		return s.switchingToCreator()
	}),
	Entry("revokes only its own role when deleted", `revoke role "dnsaas:creator" from "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsAdmin, dnsCreator)
		return deleted(claimed(s.binding("b", "jane", dnsCreator)))
	}),
	Entry("is released once its own role is gone", "release", func(s *scene) plan.ManagedObject {
		s.user("jane", dnsAdmin)
		return deleted(claimed(s.binding("b", "jane", dnsCreator)))
	}),
	Entry("is released without revoking a role that its twin has claimed", "release", func(s *scene) plan.ManagedObject {
		s.user("jane", dnsCreator)
		claimed(s.binding("twin", "jane", dnsCreator))
		return deleted(claimed(s.binding("b", "jane", dnsCreator)))
	}),
	Entry("waits for its twin to save a claim before it goes", v1.ReasonProgressing, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsCreator)
		s.binding("twin", "jane", dnsCreator)
		return deleted(claimed(s.binding("b", "jane", dnsCreator)))
	}),
	Entry("revokes though its twin is being deleted too", `revoke role "dnsaas:creator" from "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsCreator)
		deleted(claimed(s.binding("twin", "jane", dnsCreator)))
		return deleted(claimed(s.binding("b", "jane", dnsCreator)))
	}),
	Entry("is not released while a wider inherited role gives the same access", v1.ReasonNotRevoked, func(s *scene) plan.ManagedObject {
		s.user("jane").Inherited = inheritedFromGroup(dnsAdmin)
		return deleted(claimed(s.binding("b", "jane", dnsCreator)))
	}),
	Entry("is released though a narrower role is inherited", "release", func(s *scene) plan.ManagedObject {
		s.user("jane").Inherited = inheritedFromGroup(dnsObserver)
		return deleted(claimed(s.binding("b", "jane", dnsCreator)))
	}),
	Entry("revokes at expiry even while suspended", `revoke role "dnsaas:admin" from "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsAdmin, dnsObserver)
		claimed(s.binding("standing", "jane", dnsObserver))
		binding := expiring(claimed(s.binding("b", "jane", dnsAdmin)), -time.Second)
		binding.Spec.Suspend = true
		return binding
	}),
	Entry("revokes from the old account when spec.user changes", `revoke role "dnsaas:creator" from "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane", dnsCreator)
		s.user("sam")
		binding := claimed(s.binding("b", "jane", dnsCreator))
		binding.Spec.User.Username = "sam"
		return binding
	}),
	Entry("grants nothing to a blocked user", v1.ReasonBlocked, func(s *scene) plan.ManagedObject {
		s.user("jane")
		s.connection.Spec.BlockedUsers = []string{"jane@example.com"}
		return s.binding("b", "jane", dnsCreator)
	}),
)

var _ = Describe("Where a user holds several roles", func() {
	It("a grant is unmanaged unless a binding names that very role", func() {
		Expect(rackspaceScene().input().UnmanagedGrants()).To(Equal([]plan.UnmanagedGrant{
			{UserID: "id-janet", User: "janet", Role: dnsAdmin}, {UserID: "id-janet", User: "janet", Role: dnsObserver},
		}))
	})

	It("a revocation names the roles that still give the same access", func() {
		s := rackspaceScene()
		jane := s.user("jane", dnsAdmin, dnsObserver)
		jane.Inherited = inheritedFromGroup(dnsCreator)
		Expect(s.input().RemainingAccess(&plan.Step{Action: plan.Revoke, User: *jane, Role: backend.Role{Name: dnsCreator}})).
			To(ConsistOf(`role "dnsaas:creator" from user group "42"`, `role "dnsaas:admin"`))
	})

	It("a blocked user who still inherits a role is reported", func() {
		s := rackspaceScene()
		s.user("jane").Inherited = inheritedFromGroup(dnsObserver)
		s.connection.Spec.BlockedUsers = []string{"jane"}
		Expect(plan.PersonIDs(s, "jane")).To(ConsistOf("id-jane"))
		Expect(s.input().RevokeBlocked("id-jane").Condition).To(Equal(plan.Condition{
			Reason: v1.ReasonNotRevoked, Message: `"jane" keeps role "dnsaas:observer" from user group "42"; remove that by hand`,
		}))
	})
})
