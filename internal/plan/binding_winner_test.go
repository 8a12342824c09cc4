package plan_test

import (
	"slices"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

func ranked(binding *v1.UserRoleBinding, priority int32) *v1.UserRoleBinding {
	binding.Spec.Priority = priority
	return binding
}

var _ = Describe("Priority", func() {
	const admin, manager, viewer, nothing = "admin", "dns_manager", "viewer", "nothing"
	var s *scene
	BeforeEach(func() {
		s = newScene()
		s.user("jane")
		s.user("root", admin)
	})
	bind := func(name, role string, priority int32) *v1.UserRoleBinding {
		return ranked(s.binding(name, "jane", role), priority)
	}
	inPlace := func(binding *v1.UserRoleBinding) *v1.UserRoleBinding {
		s.users[0].Roles = []string{binding.Spec.RoleRef.Name}
		claimed(binding).Status.Claim.ExpiresAt = binding.Spec.ExpiresAt
		return binding
	}
	toMissingRole := func(binding *v1.UserRoleBinding) {
		binding.Spec.RoleRef = v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: "absent"}
	}
	// settle lets the bindings take turns. It returns what Jane holds after each write, and then how each ends up.
	settle := func() (trace []string) {
		objects := slices.Clone(s.objects)
		ends := make([]string, len(objects))
		for range 5 {
			for i, object := range objects {
				if ends[i] == "release" {
					continue
				}
				binding, in := object.(*v1.UserRoleBinding), s.input()
				var decision plan.Decision
				if decision, binding.Status = in.Binding(binding); decision.AskBrake != nil {
					decision, _ = in.Connection.ApplyBrake(decision, binding, noon)
				}
				switch ends[i] = outcome(decision); {
				case decision.Release:
					s.objects = slices.DeleteFunc(s.objects, func(other plan.ManagedObject) bool { return other == object })
				case decision.Step == nil:
				case decision.Step.Action == plan.Grant:
					s.users[0].Roles, trace = []string{decision.Step.Role.Name}, append(trace, decision.Step.Role.Name)
				default:
					s.users[0].Roles, trace = nil, append(trace, nothing)
				}
			}
		}
		return append(trace, ends...)
	}

	DescribeTable("decides between a user's bindings", func(arrange func(), trace ...string) {
		arrange()
		Expect(settle()).To(Equal(trace))
	},
		Entry("with one write, whichever is older", func() {
			bind("low", admin, 0)
			bind("high", viewer, 1)
		}, viewer, "Overridden", "Synced"),
		Entry("also against the present winner", func() {
			inPlace(bind("low", viewer, -1))
			bind("high", manager, 0)
		}, manager, "Overridden", "Synced"),
		Entry("before being temporary does", func() {
			inPlace(expiring(bind("low", admin, 0), time.Hour))
			bind("high", viewer, 1)
		}, viewer, "Overridden", "Synced"),
		Entry("and between two temporary ones", func() {
			expiring(bind("low", manager, 1), time.Hour)
			expiring(bind("high", viewer, 2), time.Minute)
		}, viewer, "Overridden", "Synced"),
		Entry("but not between equals", func() {
			inPlace(bind("present", viewer, 5))
			bind("other", manager, 5)
		}, "Synced", "Conflict"),
		Entry("and leaves those with one role all Synced", func() {
			inPlace(bind("low", viewer, 0))
			bind("high", viewer, 1)
		}, "Synced", "Synced"),
		Entry("and settles a conflict below it", func() {
			inPlace(bind("support", viewer, 0))
			bind("noc", manager, 0)
			bind("both", admin, 1)
		}, admin, "Overridden", "Overridden", "Synced"),
		Entry("but not across namespaces", func() {
			inPlace(bind("ours", viewer, 0))
			s.tenants = []v1.Tenant{{NamespaceSelector: &metav1.LabelSelector{}, Usernames: []string{"*"}, BuiltInRoles: []string{viewer, admin}}}
			s.objects[0].(*v1.UserRoleBinding).Spec.ConnectionRef = s.connectionRef()
			bind("theirs", admin, 100).Namespace = otherNamespace
		}, "Synced", "Conflict"),
		Entry("but not for one that is above its ceiling", func() {
			s.tenants = []v1.Tenant{{NamespaceSelector: &metav1.LabelSelector{}, Usernames: []string{"*"}, BuiltInRoles: []string{viewer}}}
			bind("low", viewer, 0)
			bind("high", admin, 1)
		}, viewer, "Synced", "NotAllowed"),
		Entry("nor for one that never had its role", func() {
			bind("low", viewer, 0)
			toMissingRole(bind("high", admin, 1))
		}, viewer, "Synced", "RoleNotReady"),
		Entry("nor for one that is paused", func() {
			inPlace(bind("low", viewer, 0))
			bind("high", admin, 1).Spec.Suspend = true
		}, "Synced", "Drifted"),
		Entry("and keeps the winner's earlier role, with nothing Ready, if its new role is missing", func() {
			claimed(bind("low", admin, 0))
			toMissingRole(inPlace(bind("high", viewer, 1)))
		}, "Progressing", "RoleNotReady"),
		Entry("also if the lower one is deleted meanwhile", func() {
			deleted(claimed(bind("low", admin, 0)))
			toMissingRole(inPlace(bind("high", viewer, 1)))
		}, "release", "RoleNotReady"),
		Entry("and passes the user to the next in one write when the winner is deleted", func() {
			claimed(bind("low", viewer, 0))
			claimed(bind("middle", manager, 1))
			deleted(inPlace(bind("high", admin, 2)))
		}, manager, "Overridden", "Synced", "release"),
		Entry("or expires, also to a temporary one", func() {
			expiring(claimed(bind("low", viewer, 0)), time.Hour)
			inPlace(expiring(bind("high", admin, 1), 0))
		}, viewer, "Synced", "Expired"),
		Entry("but not past the brake", func() {
			s.connection.Spec.MaxRevocations = new(int32(0))
			claimed(bind("low", viewer, 0))
			deleted(inPlace(bind("high", admin, 1)))
		}, "RevocationHeld", "RevocationHeld"),
		Entry("which does not count an edit that changes the winner", func() {
			s.connection.Spec.MaxRevocations = new(int32(0))
			claimed(bind("standing", viewer, 0))
			inPlace(expiring(bind("lowered", admin, -1), time.Hour))
		}, viewer, "Synced", "Overridden"),
		Entry("and takes nothing away when an overridden binding ends", func() {
			inPlace(bind("high", viewer, 1))
			deleted(claimed(bind("deleted", manager, 0)))
			expiring(claimed(bind("expired", admin, 0)), 0)
		}, "Synced", "release", "Expired"),
		Entry("and ends a temporary role on time although the higher binding cannot replace it", func() {
			claimed(bind("high", viewer, 1)).Spec.Suspend = true
			inPlace(expiring(bind("low", admin, 0), 0))
		}, nothing, "Drifted", "Expired"),
		Entry("and leaves the role for the revocationDelay if both are deleted", func() {
			s.connection.Spec.RevocationDelay = &metav1.Duration{Duration: time.Minute}
			deleted(claimed(bind("low", viewer, 0)))
			deleted(inPlace(bind("high", admin, 1)))
		}, "Progressing", "Progressing"),
		Entry("or only the winner", func() {
			s.connection.Spec.RevocationDelay = &metav1.Duration{Duration: time.Minute}
			claimed(bind("low", viewer, 0))
			deleted(inPlace(bind("high", admin, 1)))
		}, "Progressing", "Progressing"),
	)

	It("gives a conflict back to the binding that had won it", func() {
		bind("older", admin, 0)
		inPlace(bind("present", viewer, 0))
		high := bind("high", manager, 1)
		Expect(settle()).To(Equal([]string{manager, "Overridden", "Overridden", "Synced"}))
		deleted(high)
		Expect(settle()).To(Equal([]string{viewer, "Conflict", "Synced", "release"}))
	})

	It("has no effect where a user holds several roles", func() {
		s = sceneOn(v1.BackendRackspace)
		s.user("jane")
		inPlace(bind("high", "dnsaas:admin", 1))
		decision, _ := s.input().Binding(bind("low", "dnsaas:observer", 0))
		Expect(outcome(decision)).To(Equal(`grant role "dnsaas:observer" to "jane"`))
	})

	DescribeTable("is named in the message", func(priority int32, lasts time.Duration, message string) {
		winner := bind("winner", admin, priority)
		if lasts != 0 {
			expiring(winner, lasts)
		}
		inPlace(winner)
		decision, _ := s.input().Binding(bind("loser", viewer, 0))
		Expect(decision.Message).To(Equal("UserRoleBinding team/winner " + message))
	},
		Entry("of an overridden binding", int32(10), time.Duration(0), `gives "jane" role "admin", because its priority 10 is above this binding's 0`),
		Entry("only if it decided", int32(0), time.Hour, `gives "jane" role "admin" until 2030-01-15T13:00:00Z`),
		Entry("of a conflict", int32(0), time.Duration(0),
			`already sets the one role that "jane" can hold; remove one of the two bindings, give one a higher priority, or bind a role that includes both`),
	)

	DescribeTable("keeps a role out of a plan's expiries", func(winnerLasts time.Duration, kept ...string) {
		winner := bind("high", viewer, 1)
		if winnerLasts != 0 {
			expiring(winner, winnerLasts)
		}
		inPlace(winner)
		roles, _ := s.input().ClaimedRoles(claimed(expiring(bind("low", admin, 0), time.Hour)))
		Expect(roles).To(ConsistOf(kept))
	},
		Entry("if it is overridden for good", time.Duration(0)),
		Entry("if it is overridden until it expires", time.Hour),
		Entry("but not if it outlasts the winner", time.Minute, admin),
	)
})
