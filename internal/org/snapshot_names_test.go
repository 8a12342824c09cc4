package org

import (
	"fmt"
	"slices"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// staffOf has 20,000 users, who share 200 first names and 100 last names.
func staffOf(others ...backend.User) *Snapshot {
	users := others
	for i := range 20_000 {
		name := fmt.Sprintf("first%03d.last%02d", i%200, i/200)
		users = append(users, backend.User{ID: name, Profile: backend.Profile{Username: name, Email: name + "@example.com"}})
	}
	s := NewSnapshot(backend.Identity{})
	s.RecordUsers(users, NextSeq())
	return s
}

var _ = Describe("The users near a name", func() {
	jane := backend.User{ID: "jane", Profile: backend.Profile{Username: "jane.doe", Email: "jane.doe@example.com"}}
	near := func(s *Snapshot, key plan.Key) (ids []string) {
		for user := range s.UsersNear(key) {
			ids = append(ids, user.ID)
		}
		return ids
	}

	It("are few of 20,000, and have the one that was meant wherever the typo is", func() {
		s := staffOf(jane)
		for key, meant := range map[plan.Key]string{
			plan.UsernameKey("ane.doe"): "jane", plan.UsernameKey("jane.dow"): "jane", plan.UsernameKey("Jnae.doe"): "jane",
			plan.EmailKey("ane.doe@example.com"): "jane", plan.EmailKey("jane.doe@example.org"): "jane",
			plan.UsernameKey("frst117.last42"): "first117.last42", plan.EmailKey("first117.last42@exmple.com"): "first117.last42",
		} {
			Expect(len(near(s, key))).To(BeNumerically("<=", 4*neighbours))
			Expect(near(s, key)).To(ContainElement(meant), "%s", key)
		}
	})

	It("follow the listings, and never have an account that has gone", func() {
		s, typo := NewSnapshot(backend.Identity{}), plan.UsernameKey("jane.do")
		Expect(near(s, typo)).To(BeEmpty())
		s.RecordUsers([]backend.User{jane}, NextSeq())
		Expect(near(s, typo)).To(ContainElement("jane"))
		s.RecordUser("jane", nil, NextSeq())
		Expect(near(s, typo)).To(BeEmpty())
	})
})

func BenchmarkUsersNear(b *testing.B) {
	s := staffOf()
	for b.Loop() {
		_ = slices.Collect(s.UsersNear(plan.UsernameKey("frst117.last42")))
	}
}
