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

func (s *scene) rule(rule v1.GrantRule) {
	s.connection.Spec.GrantRules = append(s.connection.Spec.GrantRules, rule)
}

func needsReason(roles ...string) v1.GrantRule {
	return v1.GrantRule{Roles: roles, RequireReason: true}
}

func atMost(limit time.Duration, roles ...string) v1.GrantRule {
	return v1.GrantRule{Roles: roles, MaxDuration: &metav1.Duration{Duration: limit}}
}

var _ = Describe("grantRules", func() {
	var (
		s       *scene
		binding *v1.UserRoleBinding
	)
	BeforeEach(func() {
		s = newScene()
		s.user("jane")
		binding = during(s.binding("b", "jane", "viewer"), -time.Hour, time.Hour)
	})
	byPermission := func(pattern string) v1.GrantRule {
		return v1.GrantRule{Permissions: []string{pattern}, RequireReason: true}
	}

	DescribeTable("decide on a new binding",
		func(rule v1.GrantRule, want string, arrange func()) {
			s.roles["viewer"] = backend.Role{Name: "viewer", BuiltIn: true, Permissions: []string{"dns:read"}}
			s.rule(rule)
			arrange()
			Expect(outcome(s.decideAt(0, binding))).To(Equal(want))
			hasClaim := binding.Status.Claim.Organization != ""
			Expect(hasClaim).To(Equal(want == grantViewer))
		},
		Entry("exactly as long as allowed", atMost(2*time.Hour, "viewer"), grantViewer, func() {}),
		Entry("a second longer", atMost(2*time.Hour-time.Second, "viewer"), v1.ReasonNotAllowed, func() {}),
		Entry("measured from its creation", atMost(time.Hour, "viewer"), v1.ReasonNotAllowed, func() { binding.Spec.NotBefore = nil }),
		Entry("without an end", atMost(time.Hour, "viewer"), v1.ReasonNotAllowed, func() { binding.Spec.ExpiresAt = nil }),
		Entry("with a reason", needsReason("viewer"), grantViewer, func() { binding.Spec.Reason = "INC-42" }),
		Entry("with a blank reason", needsReason("Viewer"), v1.ReasonNotAllowed, func() { binding.Spec.Reason = " " }),
		Entry("of another role", needsReason("admin"), grantViewer, func() {}),
		Entry("of a role with a listed permission", byPermission("dns:*"), v1.ReasonNotAllowed, func() {}),
		Entry("of a role without one", byPermission("domains:*"), grantViewer, func() {}),
		Entry("of a role whose permissions cannot be read", byPermission("domains:*"), v1.ReasonNotAllowed, func() {
			s.roles["viewer"] = backend.Role{Name: "viewer", BuiltIn: true, PermissionsUnknown: true}
		}),
	)

	It("apply to a role that includes a listed one", func() {
		s.role("risky", "dns:manage")
		s.role("wide", "dns:read").Spec.Includes = []string{"risky"}
		s.rule(needsReason("risky"))
		binding.Spec.RoleRef = v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: "wide"}
		Expect(outcome(s.decideAt(0, binding))).To(Equal(v1.ReasonNotAllowed))
	})

	Describe("that a grant in place breaks", func() {
		BeforeEach(func() {
			s.users[0].Roles = []string{"viewer"}
			inForce(binding)
			s.rule(needsReason("viewer"))
		})

		It("leave it until its end, and off the audit", func() {
			Expect(outcome(s.decideAt(0, binding))).To(Equal(v1.ReasonNotAllowed))
			Expect(s.input().UnmanagedGrants()).To(BeEmpty())
			Expect(outcome(s.decideAt(time.Hour, binding))).To(Equal(revokeViewer))
		})

		It("keep it off the audit on a rebuilt cluster too", func() {
			binding.Status = v1.UserRoleBindingStatus{}
			Expect(outcome(s.decideAt(0, binding))).To(Equal(v1.ReasonNotAllowed))
			Expect(s.input().UnmanagedGrants()).To(BeEmpty())
		})

		It("let no drift be repaired", func() {
			s.users[0].Roles = nil
			Expect(outcome(s.decideAt(0, binding))).To(Equal(v1.ReasonNotAllowed))
		})

		It("let no other such binding take it over", func() {
			Expect(outcome(s.decideAt(0, s.binding("next", "jane", "viewer")))).To(Equal(v1.ReasonNotAllowed))
			Expect(outcome(s.decideAt(time.Hour, binding))).To(Equal(revokeViewer))
		})
	})

	Describe("and an edit that extends a grant", func() {
		BeforeEach(func() {
			s.users[0].Roles = []string{"viewer"}
			inForce(binding)
			s.rule(atMost(4*time.Hour, "viewer"))
		})
		settleAt := func(at time.Duration) string {
			s.decideAt(at, binding)
			return outcome(s.decideAt(at, binding))
		}

		It("is honoured within the rule", func() {
			during(binding, -time.Hour, 3*time.Hour)
			Expect(settleAt(0)).To(Equal(v1.ReasonSynced))
			Expect(settleAt(time.Hour)).To(Equal(v1.ReasonSynced))
		})

		DescribeTable("ends the grant at its old date, past the brake, and grants no more",
			func(want string, edit func()) {
				edit()
				Expect(settleAt(0)).To(Equal(want))
				for _, at := range []time.Duration{time.Hour, 1000 * time.Hour} {
					decision := s.decideAt(at, binding)
					Expect(outcome(decision)).To(Equal(revokeViewer))
					Expect(decision.AskBrake).To(BeNil())
				}
				s.users[0].Roles = nil
				settleAt(time.Hour)
				Expect(s.decideAt(time.Hour, binding).Step).To(BeNil())
			},
			Entry("a later end", v1.ReasonNotAllowed, func() { during(binding, -time.Hour, 4*time.Hour) }),
			Entry("no end", v1.ReasonNotAllowed, func() { binding.Spec.ExpiresAt = nil }),
			Entry("both dates moved", v1.ReasonNotAllowed, func() { during(binding, 0, 4*time.Hour) }),
			Entry("a later end and an earlier start", v1.ReasonNotAllowed, func() { during(binding, -3*time.Hour, 2*time.Hour) }),
			Entry("no end, and another role that cannot be granted", v1.ReasonRoleNotReady, func() {
				binding.Spec.ExpiresAt, binding.Spec.RoleRef = nil, v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: "missing"}
			}),
			Entry("a window ahead, and a pause", v1.ReasonNotRevoked, func() { during(binding, 24*time.Hour, 25*time.Hour).Spec.Suspend = true }),
		)

		It("is honoured once a role without a rule has replaced the risky one", func() {
			binding.Spec.ExpiresAt, binding.Spec.RoleRef.Name = nil, "dns_manager"
			Expect(settleAt(0)).To(HavePrefix(`grant role "dns_manager"`))
			s.users[0].Roles = []string{"dns_manager"}
			settleAt(0)
			Expect(settleAt(time.Hour)).To(Equal(v1.ReasonSynced))
		})

		It("is honoured once the rule has gone", func() {
			binding.Spec.ExpiresAt = nil
			settleAt(0)
			s.connection.Spec.GrantRules = nil
			Expect(settleAt(time.Hour)).To(Equal(v1.ReasonSynced))
		})

		It("does not hide a grant by hand once it has been refused", func() {
			binding.Spec.ExpiresAt = nil
			settleAt(0)
			s.users[0].Roles = nil
			settleAt(time.Hour)
			s.users[0].Roles = []string{"viewer"}
			Expect(s.input().UnmanagedGrants()).To(HaveLen(1))
		})

		It("leaves the binding free for a later window", func() {
			during(binding, 0, 4*time.Hour)
			settleAt(0)
			s.users[0].Roles = nil
			Expect(settleAt(time.Hour)).To(Equal(v1.ReasonNotAllowed))
			during(binding, 2*time.Hour, 6*time.Hour)
			Expect(outcome(s.decideAt(2*time.Hour, binding))).To(Equal(grantViewer))
			Expect(binding.Status.UnextendedGrant).To(BeZero())
		})
	})

	DescribeTable("and a role that is to gain a listed permission",
		func(updated bool, arrange func(*v1.OrgRole)) {
			s.rule(byPermission("dns:manage"))
			s.roles["support"] = backend.Role{Name: "support", Permissions: []string{"domains:read"}, Mark: ourMark}
			s.users[0].Roles = []string{"support"}
			role := s.role("support", "domains:read", "dns:manage")
			binding.Spec.RoleRef = v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: "support"}
			inForce(binding)
			arrange(role)
			decision, _ := s.input().Decide(role)
			if updated {
				Expect(decision.Step).To(HaveField("Action", plan.UpdateRole))
			} else {
				Expect(outcome(decision)).To(Equal(v1.ReasonNotAllowed))
				Expect(decision.Message).To(ContainSubstring(`"team/b"`))
			}
		},
		Entry("waits for a holder's binding", false, func(*v1.OrgRole) {}),
		Entry("goes ahead once that has a reason", true, func(*v1.OrgRole) { binding.Spec.Reason = "INC-42" }),
		Entry("goes ahead if nobody holds it", true, func(*v1.OrgRole) { s.users[0].Roles = nil }),
		Entry("waits on a rebuilt cluster too", false, func(*v1.OrgRole) { binding.Status = v1.UserRoleBindingStatus{} }),
		Entry("does not wait for a binding that adds nothing to a sound one", true, func(*v1.OrgRole) {
			sound := s.binding("sound", "jane", "support")
			sound.Spec.RoleRef, sound.Spec.Reason, sound.Status, binding.Status = binding.Spec.RoleRef, "INC-42", binding.Status, sound.Status
		}),
		Entry("waits for a binding that has yet to leave it", false, func(*v1.OrgRole) { binding.Spec.RoleRef.Name = "missing" }),
		Entry("is put right if the permission was swapped in by hand", true, func(role *v1.OrgRole) {
			role.Spec.Permissions = []string{"domains:read"}
			s.roles["support"] = backend.Role{Name: "support", Permissions: []string{"dns:manage"}, Mark: ourMark}
		}),
	)
})
