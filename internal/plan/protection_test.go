package plan_test

import (
	"slices"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// temporaryAdmin is a user whom a temporary binding has made an administrator, and that binding.
func (s *scene) temporaryAdmin(left time.Duration) *v1.UserRoleBinding {
	const name = "jane"
	s.markedUser(ourMark, name, "admin")
	binding := expiring(claimed(s.binding(name, name, "admin")), left)
	binding.Status.Claim.TemporaryRoles = []string{"admin"}
	return binding
}

var _ = DescribeTable("The guard for the last administrator",
	func(want string, arrange func(*scene) plan.ManagedObject) {
		s := newScene()
		object := arrange(s)
		decision, _ := s.input().Decide(object)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("lets a temporary grant be deleted", `revoke role "admin" from "jane"`, func(s *scene) plan.ManagedObject {
		return deleted(s.temporaryAdmin(time.Hour))
	}),
	Entry("lets the standing role replace an expired grant", `grant role "viewer" to "jane"`, func(s *scene) plan.ManagedObject {
		claimedUntil(s.temporaryAdmin(0), 0)
		return claimed(s.binding("standing", "jane", "viewer"))
	}),
	Entry("keeps a role that a temporary binding found in place", v1.ReasonProtected, func(s *scene) plan.ManagedObject {
		s.user("adam", "admin")
		return expiring(claimed(s.binding("b", "adam", "admin")), 0)
	}),
	Entry("does not rely on a temporary administrator", v1.ReasonProtected, func(s *scene) plan.ManagedObject {
		s.temporaryAdmin(time.Hour)
		s.user("adam", "admin")
		return deleted(claimed(s.binding("b", "adam", "admin")))
	}),
	Entry("keeps the account of the only administrator, even a temporary one", v1.ReasonProtected, func(s *scene) plan.ManagedObject {
		s.temporaryAdmin(time.Hour)
		return deleted(owning(s.account("jane")))
	}),
)

var _ = DescribeTable("A binding notes a role as temporary",
	func(want bool, arrange func(*scene) *v1.UserRoleBinding) {
		s := newScene()
		binding := arrange(s)
		_, status := s.input().Binding(binding)
		Expect(status.Claim.Roles).To(ConsistOf("admin"))
		Expect(slices.Contains(status.Claim.TemporaryRoles, "admin")).To(Equal(want))
	},
	Entry("when it grants the role with an expiry", true, func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		return expiring(s.binding("b", "jane", "admin"), time.Hour)
	}),
	Entry("not when it finds the role in place", false, func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "admin")
		return expiring(s.binding("b", "jane", "admin"), time.Hour)
	}),
	Entry("no longer once its expiry is removed", false, func(s *scene) *v1.UserRoleBinding {
		binding := s.temporaryAdmin(time.Hour)
		binding.Spec.ExpiresAt = nil
		return binding
	}),
)
