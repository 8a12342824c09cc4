package org

import (
	"slices"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

func TestOrg(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "Org")
}

func person(id string, roles ...string) backend.User {
	return backend.User{ID: id, Profile: backend.Profile{Username: "name-" + id}, Roles: roles}
}

var _ = Describe("A snapshot", func() {
	var s *Snapshot
	grant := &plan.Step{Action: plan.Grant, User: person("1")}
	rolesOf := func(id string) []string { return s.Users(plan.IDKey(id))[0].Roles }
	BeforeEach(func() {
		s = newSnapshot(backend.Identity{})
		s.listedUsers([]backend.User{person("1"), person("2", "viewer")}, Now())
	})

	It("announces only what a listing changed", func() {
		Expect(s.listedUsers([]backend.User{person("1"), person("2", "viewer")}, Now())).To(BeEmpty())
		changed := s.listedUsers([]backend.User{person("1", "admin"), person("2", "viewer")}, Now())
		Expect(slices.Compact(slices.Sorted(slices.Values(changed)))).
			To(ConsistOf(plan.IDKey("1"), plan.UsernameKey("name-1"), plan.HoldersKey("admin")))
	})

	It("does not let a listing that began before a write settle it", func() {
		began := Now()
		s.unsettle(grant, Now())
		s.listedUsers([]backend.User{person("1"), person("2", "admin")}, began)
		Expect(s.Settled(userSubject("1"))).To(BeFalse())
		Expect(rolesOf("2")).To(ConsistOf("admin"))

		Expect(s.listedUsers([]backend.User{person("1"), person("2", "admin")}, Now())).To(ConsistOf(plan.IDKey("1")))
		Expect(s.Settled(userSubject("1"))).To(BeTrue())
	})

	It("does not let a listing that began before a write override its read-back", func() {
		began := Now()
		s.unsettle(grant, Now())
		s.readUser("1", new(person("1", "viewer")), Now())
		s.listedUsers([]backend.User{person("1"), person("2", "viewer")}, began)
		Expect(rolesOf("1")).To(ConsistOf("viewer"))
	})

	It("takes no read for settling a write that is still under way", func() {
		s.unsettle(grant, ongoing)
		s.readUser("1", new(person("1", "viewer")), Now())
		s.listedUsers([]backend.User{person("1", "viewer")}, Now())
		Expect(s.Fresh(userSubject("1"), 0)).To(BeFalse())
	})

	DescribeTable("shows what a read finds while a write hangs, and announces nothing else", func(read func(backend.User) changes) {
		s.unsettle(&plan.Step{Action: plan.Grant, User: person("2")}, ongoing)
		Expect(read(person("2", "viewer"))).To(BeEmpty())
		Expect(read(person("2"))).To(ContainElement(plan.IDKey("2")))
		Expect(rolesOf("2")).To(BeEmpty())
		Expect(s.Settled(userSubject("2"))).To(BeFalse())
	},
		Entry("in a listing", func(user backend.User) changes { return s.listedUsers([]backend.User{person("1"), user}, Now()) }),
		Entry("by itself", func(user backend.User) changes { return s.readUser(user.ID, &user, Now()) }),
	)

	It("shows a role's edit while a write to it hangs", func() {
		s.listedRoles([]backend.Role{{Name: "web"}}, Now())
		s.unsettle(&plan.Step{Action: plan.UpdateRole, Role: backend.Role{Name: "web"}}, ongoing)
		edited := backend.Role{Name: "web", Description: "edited"}
		Expect(s.listedRoles([]backend.Role{edited}, Now())).To(ConsistOf(plan.RoleKey("web")))
		Expect(s.readRole("web", &edited, Now())).To(BeEmpty())
		Expect(s.Settled(roleSubject("web"))).To(BeFalse())
	})

	It("takes only a read of its own for proof that an account is gone", func() {
		s.readUser("1", new(person("1")), Now())
		s.listedUsers([]backend.User{person("2", "viewer")}, Now())
		Expect(s.Users(plan.IDKey("1"))).To(BeEmpty())
		Expect(s.Fresh(accessOf("1"), 0)).To(BeFalse())
		s.readUser("1", nil, Now())
		Expect(s.Fresh(accessOf("1"), 0)).To(BeTrue())
	})
})
