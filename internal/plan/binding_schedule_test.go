package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

func fromNoon(offset time.Duration) *metav1.Time { return new(metav1.NewTime(noon.Add(offset))) }

func during(binding *v1.UserRoleBinding, start, end time.Duration) *v1.UserRoleBinding {
	binding.Spec.NotBefore, binding.Spec.ExpiresAt = fromNoon(start), fromNoon(end)
	return binding
}

// inForce gives a binding the claim that it would have saved, with its present dates.
func inForce(binding *v1.UserRoleBinding) *v1.UserRoleBinding {
	claim := &claimed(binding).Status.Claim
	claim.NotBefore, claim.ExpiresAt = binding.Spec.NotBefore, binding.Spec.ExpiresAt
	return binding
}

// decideAt decides at a time from noon, and saves the status.
func (s *scene) decideAt(offset time.Duration, binding *v1.UserRoleBinding) (decision plan.Decision) {
	in := s.input()
	in.Now = noon.Add(offset)
	decision, binding.Status = in.Binding(binding)
	return decision
}

const (
	grantViewer  = `grant role "viewer" to "jane"`
	revokeViewer = `revoke role "viewer" from "jane"`
)

var _ = Describe("A binding with a notBefore", func() {
	DescribeTable("grants and claims only within its window",
		func(at time.Duration, want string) {
			s := newScene()
			s.user("jane")
			binding := during(s.binding("b", "jane", "viewer"), time.Hour, 2*time.Hour)
			Expect(outcome(s.decideAt(at, binding))).To(Equal(want))
			hasClaim := binding.Status.Claim.Organization != ""
			Expect(hasClaim).To(Equal(want == grantViewer))
		},
		Entry("not just before", time.Hour-time.Nanosecond, v1.ReasonScheduled),
		Entry("from the start", time.Hour, grantViewer),
		Entry("not once the window has passed unseen", 2*time.Hour, v1.ReasonExpired),
	)

	DescribeTable("says before its start what is wrong",
		func(reason, message string, arrange func(*scene, *v1.UserRoleBinding)) {
			s := newScene()
			s.user("jane")
			binding := during(s.binding("b", "jane", "viewer"), time.Hour, 2*time.Hour)
			arrange(s, binding)
			decision := s.decideAt(0, binding)
			Expect(outcome(decision)).To(Equal(reason))
			Expect(decision.Message).To(ContainSubstring(message))
		},
		Entry("an account that may yet come", v1.ReasonScheduled, "no account", func(s *scene, _ *v1.UserRoleBinding) { s.users = nil }),
		Entry("dates in the wrong order", v1.ReasonRejected, "spec.expiresAt", func(_ *scene, b *v1.UserRoleBinding) { during(b, 2*time.Hour, time.Hour) }),
		Entry("a broken grant rule", v1.ReasonNotAllowed, "spec.reason", func(s *scene, _ *v1.UserRoleBinding) { s.rule(needsReason("viewer")) }),
	)

	It("keeps no grant off the audit, and outranks nothing, before its start", func() {
		s := newScene()
		s.user("jane", "viewer")
		during(s.binding("shift", "jane", "viewer"), time.Hour, 2*time.Hour).Spec.Priority = 1
		Expect(s.input().UnmanagedGrants()).To(HaveLen(1))
		Expect(outcome(s.decideAt(0, s.binding("standing", "jane", "dns_manager")))).To(HavePrefix("grant"))
	})

	DescribeTable("ends a live grant if its start is moved ahead",
		func(at time.Duration, braked bool) {
			s := newScene()
			s.user("jane", "viewer")
			binding := during(inForce(during(s.binding("b", "jane", "viewer"), -time.Hour, time.Hour)), 24*time.Hour, 25*time.Hour)
			decision := s.decideAt(at, binding)
			Expect(outcome(decision)).To(Equal(revokeViewer))
			Expect(decision.AskBrake != nil).To(Equal(braked))

			s.users[0].Roles = nil
			s.decideAt(at, binding)
			Expect(outcome(s.decideAt(at, binding))).To(Equal(v1.ReasonScheduled))
			Expect(binding.Status.Claim).To(BeZero())
		},
		Entry("through the brake", time.Duration(0), true),
		Entry("past the brake once the grant would have run out", time.Hour, false),
	)

	DescribeTable("takes over from the shift before with no gap",
		func(role, want string) {
			s := newScene()
			s.user("jane", "viewer")
			early, late := inForce(during(s.binding("early", "jane", "viewer"), -time.Hour, 0)), during(s.binding("late", "jane", role), 0, time.Hour)
			Expect(s.decideAt(0, early).Message).To(ContainSubstring("to take over"))
			Expect(outcome(s.decideAt(0, late))).To(HavePrefix(want))
			s.users[0].Roles = []string{role}
			Expect(outcome(s.decideAt(0, early))).To(Equal(v1.ReasonExpired))
		},
		Entry("with no write for the same role", "viewer", v1.ReasonSynced),
		Entry("with one write for another", "dns_manager", `grant role "dns_manager"`),
	)
})

var _ = Describe("A member with dates", func() {
	type hours [2]int
	shifts := func(t *teamScene, windows ...hours) {
		t.group.Spec.Members = nil
		for _, window := range windows {
			t.group.Spec.Members = append(t.group.Spec.Members, v1.GroupMember{
				UserSelector: v1.UserSelector{Username: "jane"},
				NotBefore:    fromNoon(time.Duration(window[0]) * time.Hour), ExpiresAt: fromNoon(time.Duration(window[1]) * time.Hour),
			})
		}
	}

	DescribeTable("has children within the dates of the group's binding",
		func(entries, want []hours) {
			t := newTeamScene()
			t.parent.Spec.NotBefore, t.parent.Spec.ExpiresAt = fromNoon(2*time.Hour), fromNoon(8*time.Hour)
			shifts(t, entries...)
			var got []hours
			for _, child := range t.children(t.parent).All {
				spec := child.Object.(*v1.UserRoleBinding).Spec
				got = append(got, hours{int(spec.NotBefore.Sub(noon).Hours()), int(spec.ExpiresAt.Sub(noon).Hours())})
			}
			Expect(got).To(Equal(want))
		},
		Entry("one for each shift", []hours{{4, 5}, {3, 4}}, []hours{{3, 4}, {4, 5}}),
		Entry("cut at both ends", []hours{{1, 9}}, []hours{{2, 8}}),
		Entry("none for a shift outside them", []hours{{1, 2}, {8, 9}}, []hours(nil)),
		Entry("the longer of two with one start", []hours{{3, 4}, {3, 6}}, []hours{{3, 6}}),
	)

	It("keeps the role for a next shift whose child has yet to be made", func() {
		t := newTeamScene()
		shifts(t, hours{-1, 0})
		early := inForce(t.granted())
		decision, _ := t.input().Binding(early)
		Expect(outcome(decision)).To(Equal(revokeViewer))

		shifts(t, hours{-1, 0}, hours{0, 1})
		decision, _ = t.input().Binding(early)
		Expect(decision.Message).To(ContainSubstring("to take over"))
	})

	It("is not granted the role by a child that has yet to get a later start", func() {
		t := newTeamScene()
		t.user("jane")
		child := t.create(t.parent).(*v1.UserRoleBinding)
		t.parent.Spec.NotBefore = fromNoon(time.Hour)
		decision, status := t.input().Binding(child)
		Expect(outcome(decision)).To(Equal(v1.ReasonProgressing))
		Expect(status.Claim).To(BeZero())
	})

	It("has the child edited by an extension, so that grantRules see it as one", func() {
		t := newTeamScene()
		t.rule(atMost(4*time.Hour, "viewer"))
		shifts(t, hours{-1, 1})
		child := inForce(t.granted())
		shifts(t, hours{-1, 9})
		Expect(t.writes()).To(Equal("update jane"))

		child.Spec = t.children(t.parent).All[0].Object.(*v1.UserRoleBinding).Spec
		_, child.Status = t.input().Binding(child)
		Expect(plan.Expiry(child)).To(BeTemporally("==", noon.Add(time.Hour)))
	})
})
