package plan_test

import (
	"strconv"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = DescribeTable("A binding",
	func(want string, arrange func(*scene) *v1.UserRoleBinding) {
		s := newScene()
		s.user("jane.doe.eu", "viewer")
		binding := arrange(s)
		decision, _ := s.input().Binding(binding)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("does not take a near match for its user", v1.ReasonUserNotFound, func(s *scene) *v1.UserRoleBinding {
		return s.binding("b", "jane.doe", "viewer")
	}),
	Entry("chooses none of two accounts that differ in case", v1.ReasonConflict, func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		s.user("Jane")
		return s.binding("b", "jane", "viewer")
	}),
	Entry("loses to an older one", v1.ReasonConflict, func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		s.binding("z", "jane", "dns_manager")
		return s.binding("a", "jane", "viewer")
	}),
	Entry("is not shut out by an older one whose role is missing", `grant role "viewer" to "jane"`, func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		s.binding("a", "jane", "absent").Spec.RoleRef.Kind = v1.RoleKindOrgRole
		return s.binding("b", "jane", "viewer")
	}),
	Entry("is not shut out by one that observes", `grant role "viewer" to "jane"`, func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "dns_manager")
		s.binding("a", "jane", "dns_manager").Spec.Management = v1.ManagementObserve
		return s.binding("b", "jane", "viewer")
	}),
	Entry("does not grant a role that is wider at the backend than in its spec", v1.ReasonRoleNotReady, func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		s.roles["auditor"] = backend.Role{Name: "auditor", Mark: ourMark, Permissions: []string{"dns:read", "dns:manage"}}
		s.role("auditor", "dns:read")
		binding := s.binding("b", "jane", "auditor")
		binding.Spec.RoleRef.Kind = v1.RoleKindOrgRole
		return binding
	}),
	Entry("revokes rather than wait for a successor that is paused", `revoke role "dns_manager" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "dns_manager")
		claimed(s.binding("next", "jane", "viewer")).Spec.Suspend = true
		return deleted(claimed(s.binding("b", "jane", "dns_manager")))
	}),
	Entry("revokes at expiry rather than wait for a standing one that fails", `revoke role "dns_manager" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "dns_manager")
		claimed(s.binding("standing", "jane", "admin")).Status.Conditions = []metav1.Condition{{Type: v1.ConditionReady, Reason: v1.ReasonForbidden}}
		return expiring(claimed(s.binding("b", "jane", "dns_manager")), 0)
	}),
	Entry("revokes at expiry once the standing one has stalled on outages", `revoke role "dns_manager" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "dns_manager")
		claimed(s.binding("standing", "jane", "viewer")).Status.Conditions = []metav1.Condition{
			{Type: v1.ConditionReady, Reason: v1.ReasonBackendUnavailable}, {Type: v1.ConditionStalled, Status: metav1.ConditionTrue},
		}
		return expiring(claimed(s.binding("b", "jane", "dns_manager")), 0)
	}),
	Entry("removes only its own role at expiry", v1.ReasonExpired, func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "viewer")
		return expiring(claimed(s.binding("b", "jane", "dns_manager")), 0)
	}),
	Entry("ends a grant that outlived its cluster", `revoke role "viewer" from "jane"`, func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "viewer")
		return expiring(s.binding("b", "jane", "viewer"), -time.Hour)
	}),
	Entry("leaves a role that was given by hand after it had ended", v1.ReasonExpired, func(s *scene) *v1.UserRoleBinding {
		s.user("jane", "viewer")
		binding := expiring(s.binding("b", "jane", "viewer"), -time.Hour)
		binding.Status.Conditions = []metav1.Condition{{Type: v1.ConditionReady, Reason: v1.ReasonExpired}}
		return binding
	}),
	Entry("does not use an ID from another organization", `grant role "viewer" to "sam"`, func(s *scene) *v1.UserRoleBinding {
		s.user("jane")
		s.user("sam")
		binding := claimed(s.binding("b", "sam", "viewer"))
		binding.Status.UserID, binding.Status.Claim.Organization = "id-jane", "organization_0"
		return binding
	}),
	Entry("does not demote the last administrator", v1.ReasonProtected, func(s *scene) *v1.UserRoleBinding {
		s.user("adam", "admin")
		return s.binding("b", "adam", "viewer")
	}),
)

var _ = It("A grant is not unmanaged while its binding's connection has yet to reach the same server", func() {
	s := newScene()
	s.user("jane", "viewer")
	s.binding("b", "jane", "viewer").Spec.ConnectionRef.Name = "late"
	input, late := s.input(), &v1.OrgConnection{ObjectMeta: s.meta("late"), Spec: s.connection.Spec}
	index, _ := input.Cluster.(*plan.Index)

	late.Spec.URL = "https://elsewhere.invalid"
	index.Put(late.DeepCopy())
	Expect(input.UnmanagedGrants()).To(HaveLen(1))
	late.Spec.URL = s.connection.Status.Endpoint
	index.Put(late.DeepCopy())
	Expect(input.UnmanagedGrants()).To(BeEmpty())
})

var _ = Describe("The brake", func() {
	It("counts any ten minutes, and starts again for a new allowance", func() {
		s := newScene()
		people := 0
		admits := func(after time.Duration) bool {
			people++
			ledger, allowed := s.input().Connection.CountRevocation(strconv.Itoa(people), namespace, noon.Add(after))
			if allowed {
				s.connection.Status.Revocations = *ledger
			}
			return allowed
		}
		Expect(admits(59 * time.Second)).To(BeTrue())
		Expect(admits(5 * time.Minute)).To(BeTrue())
		Expect(admits(10*time.Minute + 58*time.Second)).To(BeFalse())
		Expect(admits(11 * time.Minute)).To(BeTrue())
		Expect(admits(11 * time.Minute)).To(BeFalse())

		s.connection.Annotations = map[string]string{v1.AnnotationAllowRevocations: "1"}
		Expect([]bool{admits(12 * time.Minute), admits(12 * time.Minute), admits(12 * time.Minute)}).To(Equal([]bool{true, true, false}))
	})
})

var _ = DescribeTable("Clip",
	func(text string, limit int, want string) { Expect(plan.Clip(text, limit)).To(Equal(want)) },
	Entry("leaves what fits", "abcd", 4, "abcd"),
	Entry("never cuts a character in two", "aéééé", 7, "aé..."),
)
