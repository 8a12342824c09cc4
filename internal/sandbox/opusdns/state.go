package opusdns

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
)

// service is the state of all organizations, behind one lock.
type service struct {
	mu        sync.Mutex
	behavior  Behavior
	catalogue []string

	organizations map[string]*Organization
	users         map[string]*user
	// Usernames and addresses are unique across organizations. These count their users, in lower
	// case, since a hand edit may make two alike.
	usernames, emails map[string]int
	keys              map[string]*credential
	tokens            map[string]token

	serial   int
	lastTime time.Time
}

type user struct {
	Account

	organization     *Organization
	role             string
	sso              SSO
	created, updated time.Time
}

type role struct {
	label, name      string
	description      *string
	permissions      []string
	builtIn          bool
	created, updated time.Time
}

func newService() *service {
	return &service{
		catalogue:     defaultCatalogue(),
		organizations: map[string]*Organization{},
		users:         map[string]*user{},
		usernames:     map[string]int{},
		emails:        map[string]int{},
		keys:          map[string]*credential{},
		tokens:        map[string]token{},
	}
}

func (s *service) lock() (unlock func()) {
	s.mu.Lock()
	return s.mu.Unlock
}

// newID returns a TypeID. IDs of one kind sort in the order in which they were made.
func (s *service) newID(kind string) string {
	s.serial++
	return fmt.Sprintf("%s_01h%023d", kind, s.serial)
}

// now never repeats, so that a role made again has a new creation time.
func (s *service) now() time.Time {
	next := time.Now().UTC().Truncate(time.Microsecond)
	if !next.After(s.lastTime) {
		next = s.lastTime.Add(time.Microsecond)
	}
	s.lastTime = next
	return next
}

// addOrganization makes the top organization, which has no parent and no name, or one below it.
func (s *service) addOrganization(parent *Organization, name string) *Organization {
	defer s.lock()()
	organization := &Organization{
		service:    s,
		name:       name,
		parent:     parent,
		roles:      builtInRoles(),
		byUsername: map[string]*user{},
	}
	if parent == nil {
		organization.id = s.newID("organization")
	} else {
		organization.id = childID(name)
	}
	if s.organizations[organization.id] != nil {
		panic(fmt.Sprintf("the sandbox already has a sub-organization %q", name))
	}
	s.organizations[organization.id] = organization
	organization.adminKey = organization.addKey(adminRole)
	return organization
}

func (s *service) newUser(organization *Organization, account Account) *user {
	account.ID = s.newID("user")
	now := s.now()
	return &user{Account: account, organization: organization, created: now, updated: now}
}

func (s *service) insert(u *user) {
	s.users[u.ID] = u
	u.organization.members = append(u.organization.members, u)
	s.index(u)
}

func (s *service) remove(u *user) {
	s.unindex(u)
	delete(s.users, u.ID)
	members := u.organization.members
	at, _ := slices.BinarySearchFunc(members, u, oldestFirst)
	u.organization.members = slices.Delete(members, at, at+1)
}

// rewrite replaces a user's account and keeps the indexes true.
func (s *service) rewrite(u *user, account Account) {
	s.unindex(u)
	u.Account, u.updated = account, s.now()
	s.index(u)
}

func (s *service) index(u *user) {
	u.organization.byUsername[u.Username] = u
	s.usernames[strings.ToLower(u.Username)]++
	s.emails[strings.ToLower(u.Email)]++
}

func (s *service) unindex(u *user) {
	delete(u.organization.byUsername, u.Username)
	s.usernames[strings.ToLower(u.Username)]--
	s.emails[strings.ToLower(u.Email)]--
}

func oldestFirst(a, b *user) int { return strings.Compare(a.ID, b.ID) }

func (o *Organization) sortedRoles() []*role {
	return slices.SortedFunc(maps.Values(o.roles), func(a, b *role) int { return strings.Compare(a.label, b.label) })
}

// holders returns the fields of users and keys that name the role.
func (o *Organization) holders(label string) []*string {
	var held []*string
	for _, member := range o.members {
		if member.role == label {
			held = append(held, &member.role)
		}
	}
	for _, key := range o.service.keys {
		if key.organization == o && key.role == label {
			held = append(held, &key.role)
		}
	}
	return held
}

// sortedSet never returns nil, which JSON would show as null.
func sortedSet(values []string) []string {
	set := append([]string{}, values...)
	slices.Sort(set)
	return slices.Compact(set)
}
