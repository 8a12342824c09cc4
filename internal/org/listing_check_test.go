package org

import (
	"context"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
)

// cannedLists answers every listing with its fields.
type cannedLists struct {
	backend.Client
	roles []backend.Role
	users []backend.User
	err   error
}

func (c *cannedLists) ListRoles(context.Context) ([]backend.Role, error) { return c.roles, c.err }
func (c *cannedLists) ListUsers(context.Context) ([]backend.User, error) { return c.users, c.err }

func TestAUserListingFailsIfItLacksWhatTheLastOneHad(t *testing.T) {
	type users = []backend.User
	owner, self, other := backend.User{ID: "owner", Owner: true}, person("self"), person("other")
	for name, test := range map[string]struct {
		first, second users
		// lacks is empty for a sound listing.
		lacks string
	}{
		"everyone is missing":              {users{other}, nil, "every user"},
		"the owner is missing":             {users{owner, self, other}, users{self, other}, "the owner"},
		"the credential's user is missing": {users{owner, self, other}, users{owner, other}, "the credential's own user"},
		"someone else is missing":          {users{owner, self, other}, users{owner, self}, ""},
		"there is a new owner":             {users{owner}, users{{ID: "heir", Owner: true}}, ""},
		"neither was ever listed":          {users{other}, users{other}, ""},
		"nobody was ever listed":           {nil, nil, ""},
	} {
		t.Run(name, func(t *testing.T) {
			g, lists := NewWithT(t), &cannedLists{users: test.first}
			client := &activeClient{checkedReader: checkedReader{lists}, lastListing: lastListing{selfID: self.ID}}
			g.Expect(client.listUsers(t.Context())).To(Equal(test.first))

			// An outage in between must not make the client forget the first listing.
			lists.users, lists.err = nil, backend.Errorf(backend.Throttled, "slow down")
			g.Expect(client.listUsers(t.Context())).Error().To(MatchError(ContainSubstring("slow down")))

			lists.users, lists.err = test.second, nil
			if test.lacks == "" {
				g.Expect(client.listUsers(t.Context())).To(Equal(test.second))
				return
			}
			// Repeating an unsound listing does not make it sound.
			for range 2 {
				_, err := client.listUsers(t.Context())
				g.Expect(err).To(MatchError(ContainSubstring("lacks " + test.lacks)))
				g.Expect(backend.Is(err, backend.Unavailable)).To(BeTrue())
			}
			lists.users = test.first
			g.Expect(client.listUsers(t.Context())).To(Equal(test.first))
		})
	}
}

func TestAnEmptyRoleListingFailsOnlyAfterOneWithRoles(t *testing.T) {
	g, lists := NewWithT(t), &cannedLists{}
	client := &activeClient{checkedReader: checkedReader{lists}}
	g.Expect(client.listRoles(t.Context())).To(BeEmpty())
	lists.roles = []backend.Role{{Name: "viewer"}}
	g.Expect(client.listRoles(t.Context())).To(HaveLen(1))
	lists.roles = nil
	for range 2 {
		g.Expect(client.listRoles(t.Context())).Error().To(MatchError(ContainSubstring("lacks every role")))
	}
}
