package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = Describe("Where a role applies", func() {
	withScopes := func(more ...backend.Capability) *scene {
		s := sceneOn(v1.BackendPowerDNSAdmin)
		s.identity.Capabilities = append(more, backend.Scopes)
		return s
	}

	DescribeTable("with scopes",
		func(role backend.Role, customRoles backend.Capabilities, want plan.Reach) {
			s := withScopes(customRoles...)
			s.roles[role.Name] = role
			Expect(s.input().ReachOf(role.Name)).To(Equal(want))
		},
		Entry("an Operator needs none", backend.Role{Name: "Operator", PermissionsUnknown: true}, nil, plan.ReachesAllZones),
		Entry("nor does a role that sees all zones", backend.Role{Name: "Noc", Permissions: []string{"domains.all:manage"}}, nil, plan.ReachesAllZones),
		Entry("any other role does", backend.Role{Name: "Web", Permissions: []string{"dnssec:manage"}}, nil, plan.ReachesScopes),
		Entry("so does User where roles are fixed", backend.Role{Name: "User", PermissionsUnknown: true}, nil, plan.ReachesScopes),
		Entry("a role that can be edited and not read may not",
			backend.Role{Name: "User", PermissionsUnknown: true}, backend.Capabilities{backend.HoldCustomRoles}, plan.ReachUnknown),
	)

	It("is everywhere without scopes", func() {
		in := newScene().input()
		Expect(in.ReachOf("viewer")).To(Equal(plan.ReachesAllZones))
		Expect(in.Connection.NeedsZone("dns:read")).To(BeFalse())
	})

	DescribeTable("decides whether the base role is access",
		func(permission string, scopes []string, want bool) {
			s := withScopes()
			s.roles["User"] = backend.Role{Name: "User", Permissions: []string{permission}}
			Expect(s.input().HasAccess(backend.User{Roles: []string{"User"}, Scopes: scopes})).To(Equal(want))
		},
		Entry("not without a zone", "records.forward.TXT:manage", nil, false),
		Entry("with a scope", "records.forward.TXT:manage", []string{"account:acme"}, true),
		Entry("if it reaches all zones", "domains.all:manage", nil, true),
		Entry("if it may make zones", "domains:create", nil, true),
	)

	DescribeTable("counts as access",
		func(user backend.User, want bool) { Expect(newScene().input().HasAccess(user)).To(Equal(want)) },
		Entry("not an account alone", backend.User{ID: "1"}, false),
		Entry("owning the organization", backend.User{Owner: true}, true),
		Entry("a role behind a disabled login", backend.User{Roles: []string{"viewer"}, Login: backend.Login{Disabled: true}}, true),
		Entry("an inherited role", backend.User{Inherited: []backend.InheritedRole{{Role: "admin"}}}, true),
		Entry("a manager role", backend.User{ManagerRoles: []string{"manager"}}, true),
	)
})
