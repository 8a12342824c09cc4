package plan_test

import (
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
)

func including(role *v1.OrgRole, names ...string) *v1.OrgRole {
	role.Spec.Includes = names
	return role
}

var _ = Describe("includes", func() {
	var s *scene
	BeforeEach(func() { s = newScene() })
	validate := func(object plan.Object) plan.Validation {
		return plan.Admission{References: s.input().Cluster, Drivers: registry.Drivers(), Now: noon}.Validate(object)
	}
	bindTo := func(role, user string) *v1.UserRoleBinding {
		binding := s.binding(user, user, role)
		binding.Spec.RoleRef.Kind = v1.RoleKindOrgRole
		return binding
	}
	decide := func(object plan.ManagedObject) plan.Decision {
		decision, _ := s.input().Decide(object)
		return decision
	}

	It("adds the permissions of every role that it reaches in the namespace, each once", func() {
		s.role("base", "DNS:read")
		s.role("base", "dns:manage").Namespace = otherNamespace
		including(s.role("left"), "base")
		including(s.role("right", "domains:read"), "base").Spec.ConnectionRef.Name = "another"
		role := including(s.role("auditor", "dns:read"), "left", "right", "left")
		Expect(decide(role).Step.Role.Permissions).To(Equal([]string{"dns:read", "domains:read"}))
		Expect(validate(role)).To(BeZero())
	})

	It("visits each role once, however many paths lead to it", func() {
		const depth = 60
		for i := range depth {
			including(s.role(fmt.Sprint("level-", i)), fmt.Sprint("level-", i+1), fmt.Sprint("level-", i+1))
		}
		s.role(fmt.Sprint("level-", depth), "dns:read")
		Expect(decide(including(s.role("auditor"), "level-0")).Step.Role.Permissions).To(Equal([]string{"dns:read"}))
	})

	It("takes away what an included role no longer has, and until then no holder's binding is Ready", func() {
		s.auditor(ourMark, "first")
		s.user("jane", "auditor")
		base, role, holder := s.role("base", "dns:read"), held(including(s.role("auditor"), "base")), claimed(bindTo("auditor", "jane"))
		Expect([]string{outcome(decide(role)), outcome(decide(holder))}).To(HaveEach(v1.ReasonSynced))
		base.Spec.Permissions = []string{"domains:read"}
		Expect(decide(role).Step.Role.Permissions).To(Equal([]string{"domains:read"}))
		Expect(outcome(decide(holder))).To(Equal(v1.ReasonRoleNotReady))
	})

	It("is compared in a role that is only observed", func() {
		s.auditor("", "first")
		base, role := s.role("base", "dns:read"), including(s.role("auditor"), "base")
		role.Spec.Management = v1.ManagementObserve
		Expect(outcome(decide(role))).To(Equal(v1.ReasonObserved))
		base.Spec.Permissions = []string{"domains:read"}
		Expect(outcome(decide(role))).To(Equal(v1.ReasonDrifted))
	})

	DescribeTable("writes nothing, grants nothing and only warns at admission, for a role that",
		func(reason, message string, arrange func()) {
			s.auditor(ourMark, "first")
			s.user("jane", "auditor")
			s.user("sam")
			arrange()
			role := held(including(s.role("auditor"), "base"))
			decision, status := s.input().Role(role)
			Expect(outcome(decision)).To(Equal(reason))
			Expect(decision.Message).To(HavePrefix("spec.includes[0]: " + message))
			Expect(status.Claim).To(Equal(role.Status.Claim))
			Expect(validate(role)).To(Equal(plan.Validation{Warnings: []string{decision.Message}}))

			holder, newcomer := claimed(bindTo("auditor", "jane")), bindTo("auditor", "sam")
			Expect([]string{outcome(decide(holder)), outcome(decide(newcomer))}).To(HaveEach(v1.ReasonRoleNotReady))
			// What the backend has is then all within the known part.
			role.Spec.Permissions = []string{"dns:read"}
			Expect([]string{outcome(decide(role)), outcome(decide(holder)), outcome(decide(newcomer))}).
				To(Equal([]string{reason, v1.ReasonSynced, v1.ReasonRoleNotReady}))
		},
		Entry("is missing", v1.ReasonRoleNotReady, `OrgRole "base" does not exist in this namespace (did you mean "basic"?)`, func() { s.role("basic") }),
		Entry("includes a missing one", v1.ReasonRoleNotReady, `OrgRole "gone", which "base" includes, does not exist`, func() {
			including(s.role("base"), "gone")
		}),
		Entry("is being deleted", v1.ReasonRoleNotReady, `OrgRole "base" is being deleted`, func() { deleted(s.role("base", "dns:read")) }),
		Entry("is observed with no permissions", v1.ReasonRoleNotReady, `OrgRole "base" is only observed`, func() {
			s.role("base").Spec.Management = v1.ManagementObserve
		}),
		Entry("includes it in turn", v1.ReasonCycle, "these OrgRoles include each other: auditor -> base -> auditor;", func() {
			including(s.role("base"), "auditor")
		}),
		Entry("is on a cycle further down", v1.ReasonCycle, "these OrgRoles include each other: auditor -> base -> other -> base;", func() {
			including(s.role("base"), "other")
			including(s.role("other"), "base")
		}),
	)

	It("is not refused as empty while the included role has yet to arrive", func() {
		s = sceneOn(v1.BackendOrgStack)
		role := including(s.role("auditor"), "base")
		Expect(validate(role).Errors).To(BeEmpty())
		s.role("base").Spec.Permissions = []string{}
		Expect(validate(role).Errors).To(ConsistOf(HaveField("Message", ContainSubstring("is empty"))))
	})

	It("lets no twin narrow the role to the part that is known", func() {
		s.auditor(ourMark, "first")
		held(including(s.role("auditor", "domains:read"), "gone"))
		twin := s.role("twin", "domains:read")
		twin.Spec.RoleName = "auditor"
		Expect(outcome(decide(twin))).To(Equal(v1.ReasonConflict))
	})

	It("does not hold up the deletion of the role", func() {
		s.auditor(ourMark, "first")
		Expect(outcome(decide(deleted(held(including(s.role("auditor"), "gone")))))).To(Equal(`delete role "auditor"`))
	})

	DescribeTable("counts in full, at admission and in the controller", func(field, reason, message string, arrange func()) {
		arrange()
		including(s.role("middle"), "base")
		role := including(s.role("auditor", "dns:read"), "middle")
		Expect(validate(role).Errors).To(ConsistOf(And(HaveField("Field", field), HaveField("Message", ContainSubstring(message)))))
		Expect(outcome(decide(role))).To(Equal(reason))
	},
		Entry("against the catalogue", "spec.includes[0]", v1.ReasonInvalidPermissions, `through OrgRole "middle", "dns:raed"`, func() {
			s.role("base", "dns:raed")
		}),
		Entry("against a ceiling, also from another connection", "spec.includes", v1.ReasonNotAllowed, `does not cover "billing:read"`, func() {
			s.role("base", "billing:read")
			s.tenants, s.catalogue = tenantScene().tenants, append(s.catalogue, "billing:read")
		}),
		Entry("against the limit", "spec.includes", v1.ReasonInvalidPermissions, "513 permissions", func() {
			base := s.role("base")
			for i := range 512 {
				base.Spec.Permissions = append(base.Spec.Permissions, fmt.Sprintf("thing%d:read", i))
			}
			s.catalogue = append(s.catalogue, base.Spec.Permissions...)
		}),
	)

	It("counts against the ceiling of the user whom a binding names", func() {
		s = tenantScene()
		s.role("base", "domains:read")
		including(s.role("auditor"), "base")
		Expect(validate(bindTo("auditor", "web-jane")).Errors).To(ConsistOf(HaveField("Field", "spec.roleRef")))
		Expect(validate(bindTo("auditor", "ops-sam")).Errors).To(BeEmpty())
	})
})
