package orgstack

import (
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

type wireUser struct {
	ID          string           `json:"id"`
	Email       string           `json:"email"`
	FirstName   string           `json:"firstName"`
	LastName    string           `json:"lastName"`
	Status      string           `json:"status"`
	Memberships []wireMembership `json:"organizations"`
}

type wireMembership struct {
	OrganizationID string `json:"id"`
	Role           string `json:"role"`
}

func (u wireUser) key() string   { return u.ID }
func (u wireUser) deleted() bool { return u.Status == "deleted" }

// complete insists on memberships: a server that names them otherwise must not seem to have no members.
func (u wireUser) complete() bool {
	if u.deleted() {
		return u.ID != ""
	}
	return u.ID != "" && u.Memberships != nil &&
		!slices.ContainsFunc(u.Memberships, func(m wireMembership) bool { return m.OrganizationID == "" || m.Role == "" })
}

// memberOf reports false for a user who is deleted, or belongs to other organizations only.
func (u wireUser) memberOf(organization string) (backend.User, bool) {
	here := slices.IndexFunc(u.Memberships, func(m wireMembership) bool { return sameID(m.OrganizationID, organization) })
	if u.deleted() || here < 0 {
		return backend.User{}, false
	}
	role := u.Memberships[here].Role
	member := backend.User{
		ID:      u.ID,
		Profile: backend.Profile{Email: u.Email, FirstName: u.FirstName, LastName: u.LastName},
		Roles:   []string{role},
		Owner:   role == ownerRole,
		Login:   backend.Login{Disabled: u.Status == "suspended"},
	}
	if u.Email == "" {
		member.Missing = "e-mail address"
	}
	return member, true
}

func (c *client) ListUsers(ctx context.Context) ([]backend.User, error) {
	organization, err := c.organization(ctx)
	if err != nil {
		return nil, err
	}
	found, err := listAll[wireUser](ctx, c.session, "users", oldestFirst(organization), organizationFailure("users.read"))
	if err != nil {
		return nil, err
	}
	members, pages := make([]backend.User, 0, len(found)), make(map[string]int, len(found))
	for i, user := range found {
		if member, is := user.memberOf(organization); is {
			members, pages[user.ID] = append(members, member), i/maxPageSize+1
		}
	}
	c.memberPages.Store(&pages)
	return members, nil
}

// ReadUser has no route of its own. It tries the page that the member was last on, and then the
// whole list, which alone proves them absent.
func (c *client) ReadUser(ctx context.Context, known backend.User) (backend.User, error) {
	if member, found, err := c.readFromKnownPage(ctx, known.ID); found || err != nil {
		return member, err
	}
	members, err := c.ListUsers(ctx)
	if err != nil {
		return backend.User{}, err
	}
	if i := slices.IndexFunc(members, func(member backend.User) bool { return sameID(member.ID, known.ID) }); i >= 0 {
		return members[i], nil
	}
	return backend.User{}, backend.Errorf(backend.NotFound, "the organization has no member %q", known.Label())
}

func (c *client) readFromKnownPage(ctx context.Context, id string) (member backend.User, found bool, err error) {
	pages := c.memberPages.Load()
	if pages == nil || (*pages)[id] == 0 {
		return backend.User{}, false, nil
	}
	organization, err := c.organization(ctx)
	if err != nil {
		return backend.User{}, false, err
	}
	page, err := readPage[wireUser](ctx, c.session, "users", oldestFirst(organization), (*pages)[id], organizationFailure("users.read"))
	if i := slices.IndexFunc(page.Data, func(user wireUser) bool { return user.ID == id }); i >= 0 {
		member, found = page.Data[i].memberOf(organization)
	}
	return member, found, err
}
