package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = DescribeTable("After the last object of an apply has arrived, a binding",
	func(wait time.Duration, want string, arrange func(*scene) *v1.UserRoleBinding) {
		s := newScene()
		s.user("jane", "viewer")
		binding := arrange(s)
		if wait > 0 {
			early, status := s.decideWith(plan.Memory{LastArrival: noon.Add(time.Millisecond - wait)}, binding)
			Expect(outcome(early)).To(Equal(v1.ReasonProgressing), early.Message)
			Expect(early.RecheckAt).To(Equal(noon.Add(time.Millisecond)))
			Expect(status.Claim).To(Equal(binding.Status.Claim))
		}
		decision, _ := s.decideWith(plan.Memory{LastArrival: noon.Add(-wait)}, binding)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("waits to end a grant that outlived its cluster", 5*time.Second, `revoke role "viewer" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		return expiring(s.binding("b", "jane", "viewer"), -time.Hour)
	}),
	Entry("waits to leave an account that its OrgUser may rename", 5*time.Second, `revoke role "viewer" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		owning(s.account("jane"))
		return byEmail("sam@example.com", claimed(s.binding("b", "jane", "viewer")))
	}),
	Entry("waits less to replace a role that no binding claims", time.Second, `grant role "dns_manager" to "jane"`, func(s *scene) *v1.UserRoleBinding {
		return s.binding("b", "jane", "dns_manager")
	}),
	Entry("waits in full to replace a role while a group is missing", 5*time.Second, `grant role "dns_manager" to "jane"`, func(s *scene) *v1.UserRoleBinding {
		staff := &v1.GroupRoleBinding{ObjectMeta: s.meta("staff")}
		staff.Spec.GroupRef.Name = "staff"
		s.parents = append(s.parents, staff)
		return s.binding("b", "jane", "dns_manager")
	}),
	Entry("leaves an account that has no OrgUser at once", atOnce, `revoke role "viewer" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		return byEmail("sam@example.com", claimed(s.binding("b", "jane", "viewer")))
	}),
	Entry("revokes at its expiry at once", atOnce, `revoke role "viewer" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		return expiring(claimed(s.binding("b", "jane", "viewer")), 0)
	}),
	Entry("is Expired at once if a standing binding has claimed the role", atOnce, v1.ReasonExpired, func(s *scene) *v1.UserRoleBinding {
		claimed(s.binding("standing", "jane", "viewer"))
		return expiring(s.binding("b", "jane", "viewer"), -time.Hour)
	}),
	Entry("grants at once to someone who holds nothing", atOnce, `grant role "viewer" to "sam"`, func(s *scene) *v1.UserRoleBinding {
		s.user("sam")
		return s.binding("b", "sam", "viewer")
	}),
	Entry("lifts a standing binding at once", atOnce, `grant role "dns_manager" to "jane"`, func(s *scene) *v1.UserRoleBinding {
		claimed(s.binding("standing", "jane", "viewer"))
		return expiring(s.binding("b", "jane", "dns_manager"), time.Hour)
	}),
)

const atOnce time.Duration = 0
