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
		s = NewSnapshot(backend.Identity{})
		s.RecordUsers([]backend.User{person("1"), person("2", "viewer")}, NextSeq())
	})

	It("announces only what a listing changed", func() {
		Expect(s.RecordUsers([]backend.User{person("1"), person("2", "viewer")}, NextSeq())).To(BeEmpty())
		changed := s.RecordUsers([]backend.User{person("1", "admin"), person("2", "viewer")}, NextSeq())
		Expect(slices.Compact(slices.Sorted(slices.Values(changed)))).
			To(ConsistOf(plan.IDKey("1"), plan.UsernameKey("name-1"), plan.HoldersKey("admin")))
	})

	It("does not let a listing that began before a write settle it", func() {
		began := NextSeq()
		s.unsettle(grant, NextSeq())
		s.RecordUsers([]backend.User{person("1"), person("2", "admin")}, began)
		Expect(s.Settled(plan.UserTarget("1"))).To(BeFalse())
		Expect(rolesOf("2")).To(ConsistOf("admin"))

		Expect(s.RecordUsers([]backend.User{person("1"), person("2", "admin")}, NextSeq())).To(ConsistOf(plan.IDKey("1")))
		Expect(s.Settled(plan.UserTarget("1"))).To(BeTrue())
	})

	It("does not let a listing that began before a write override its read-back", func() {
		began := NextSeq()
		s.unsettle(grant, NextSeq())
		s.RecordUser("1", new(person("1", "viewer")), NextSeq())
		s.RecordUsers([]backend.User{person("1"), person("2", "viewer")}, began)
		Expect(rolesOf("1")).To(ConsistOf("viewer"))
	})

	It("takes no read for settling a write that is still under way", func() {
		s.unsettle(grant, inProgress)
		s.RecordUser("1", new(person("1", "viewer")), NextSeq())
		s.RecordUsers([]backend.User{person("1", "viewer")}, NextSeq())
		Expect(s.Fresh(plan.UserTarget("1"), 0)).To(BeFalse())
	})

	DescribeTable("shows what a read finds while a write hangs, and announces nothing else", func(read func(backend.User) []plan.Key) {
		s.unsettle(&plan.Step{Action: plan.Grant, User: person("2")}, inProgress)
		Expect(read(person("2", "viewer"))).To(BeEmpty())
		Expect(read(person("2"))).To(ContainElement(plan.IDKey("2")))
		Expect(rolesOf("2")).To(BeEmpty())
		Expect(s.Settled(plan.UserTarget("2"))).To(BeFalse())
	},
		Entry("in a listing", func(user backend.User) []plan.Key { return s.RecordUsers([]backend.User{person("1"), user}, NextSeq()) }),
		Entry("by itself", func(user backend.User) []plan.Key { return s.RecordUser(user.ID, &user, NextSeq()) }),
	)

	It("shows a role's edit while a write to it hangs", func() {
		s.RecordRoles([]backend.Role{{Name: "web"}}, NextSeq())
		s.unsettle(&plan.Step{Action: plan.UpdateRole, Role: backend.Role{Name: "web"}}, inProgress)
		edited := backend.Role{Name: "web", Description: "edited"}
		Expect(s.RecordRoles([]backend.Role{edited}, NextSeq())).To(ConsistOf(plan.RoleKey("web")))
		Expect(s.RecordRole("web", &edited, NextSeq())).To(BeEmpty())
		Expect(s.Settled(plan.RoleTarget("web"))).To(BeFalse())
	})

	It("takes only a read of its own for proof that an account is gone", func() {
		s.RecordUser("1", new(person("1")), NextSeq())
		s.RecordUsers([]backend.User{person("2", "viewer")}, NextSeq())
		Expect(s.Users(plan.IDKey("1"))).To(BeEmpty())
		Expect(s.Fresh(plan.AccessTarget("1"), 0)).To(BeFalse())
		s.RecordUser("1", nil, NextSeq())
		Expect(s.Fresh(plan.AccessTarget("1"), 0)).To(BeTrue())
	})
})
