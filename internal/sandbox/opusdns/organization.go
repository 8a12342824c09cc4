package opusdns

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// Organization is the dashboard of one organization. An edit that makes no sense, such as one to
// a user who does not exist, panics, so that a typo cannot make a test pass.
type Organization struct {
	service  *service
	id, name string
	parent   *Organization
	adminKey Key

	roles map[string]*role
	// members are oldest first.
	members    []*user
	byUsername map[string]*user
	// history is oldest first.
	history []pastRequest
}

// Account is a user's profile and attributes.
type Account struct {
	ID         string
	Username   string
	Email      string
	FirstName  string
	LastName   string
	Locale     string
	Phone      string
	Attributes map[string]string
}

func (a Account) clone() Account {
	attributes := map[string]string{}
	maps.Copy(attributes, a.Attributes)
	a.Attributes = attributes
	return a
}

// OrganizationID returns the organization's ID.
func (o *Organization) OrganizationID() string { return o.id }

// Users returns the organization's own users.
func (o *Organization) Users() []sandbox.User {
	defer o.service.lock()()
	users := make([]sandbox.User, len(o.members))
	for i, member := range o.members {
		users[i] = sandbox.User{ID: member.ID, Username: member.Username, Email: member.Email, Roles: []string{}}
		if member.role != "" {
			users[i].Roles = []string{member.role}
		}
	}
	slices.SortFunc(users, func(a, b sandbox.User) int { return strings.Compare(a.Username, b.Username) })
	return users
}

// Roles returns the built-in and custom roles.
func (o *Organization) Roles() []sandbox.Role {
	defer o.service.lock()()
	roles := make([]sandbox.Role, len(o.roles))
	for i, r := range o.sortedRoles() {
		roles[i] = sandbox.Role{Name: r.label, DisplayName: r.name, Permissions: sortedSet(r.permissions), BuiltIn: r.builtIn}
		if r.description != nil {
			roles[i].Description = *r.description
		}
	}
	return roles
}

// AddUser makes an account that holds nothing, and returns its ID.
func (o *Organization) AddUser(username, email string) string {
	defer o.service.lock()()
	o.mustBeFree(username)
	first, last, _ := strings.Cut(username, ".")
	added := o.service.newUser(o, Account{
		Username: username, Email: email, FirstName: cmp.Or(first, "Sandbox"), LastName: cmp.Or(last, "User"), Locale: "en_US",
	})
	o.service.insert(added)
	return added.ID
}

// RemoveUser deletes an account.
func (o *Organization) RemoveUser(username string) {
	defer o.service.lock()()
	o.service.remove(o.mustFind(username))
}

// SetRoles gives the user the last of the roles, since each replaces the one before.
func (o *Organization) SetRoles(username string, roles ...string) {
	defer o.service.lock()()
	member := o.mustFind(username)
	member.role = ""
	if len(roles) > 0 {
		member.role = roles[len(roles)-1]
	}
}

// TransferOwnership makes the user the owner, and the earlier owner an administrator.
func (o *Organization) TransferOwnership(username string) {
	defer o.service.lock()()
	heir := o.mustFind(username)
	for _, held := range o.holders(ownerRole) {
		*held = adminRole
	}
	heir.role = ownerRole
}

// PutRole makes or edits a custom role. An empty display name leaves the one it has.
func (o *Organization) PutRole(edit sandbox.Role) {
	defer o.service.lock()()
	o.mustBeCustom(edit.Name)
	now := o.service.now()
	stored := o.roles[edit.Name]
	if stored == nil {
		stored = &role{label: edit.Name, name: edit.Name, created: now}
		o.roles[edit.Name] = stored
	}
	stored.name = cmp.Or(edit.DisplayName, stored.name)
	stored.description = orNull(edit.Description)
	stored.permissions = sortedSet(edit.Permissions)
	stored.updated = now
}

// RemoveRole deletes a custom role and takes it from the users and keys that hold it.
func (o *Organization) RemoveRole(name string) {
	defer o.service.lock()()
	o.mustBeCustom(name)
	delete(o.roles, name)
	for _, held := range o.holders(name) {
		*held = ""
	}
}

// Account returns a copy of the user's account, or the zero Account if there is no such user.
func (o *Organization) Account(username string) Account {
	defer o.service.lock()()
	if member := o.byUsername[username]; member != nil {
		return member.clone()
	}
	return Account{}
}

// SetAttribute sets one attribute of a user; an empty value removes it.
func (o *Organization) SetAttribute(username, key, value string) {
	o.editAccount(username, func(account *Account) {
		account.Attributes[key] = value
		if value == "" {
			delete(account.Attributes, key)
		}
	})
}

// RenameUser changes a username and keeps the user's ID.
func (o *Organization) RenameUser(username, renamed string) {
	o.editAccount(username, func(account *Account) {
		o.mustBeFree(renamed)
		account.Username = renamed
	})
}

// SetEmail changes a user's address, even to one that another user has.
func (o *Organization) SetEmail(username, email string) {
	o.editAccount(username, func(account *Account) { account.Email = email })
}

func (o *Organization) editAccount(username string, edit func(*Account)) {
	defer o.service.lock()()
	member := o.mustFind(username)
	account := member.clone()
	edit(&account)
	o.service.rewrite(member, account)
}

func (o *Organization) mustFind(username string) *user {
	member := o.byUsername[username]
	if member == nil {
		panic(fmt.Sprintf("the sandbox has no user %q", username))
	}
	return member
}

func (o *Organization) mustBeFree(username string) {
	if o.byUsername[username] != nil {
		panic(fmt.Sprintf("the sandbox already has a user %q", username))
	}
}

func (o *Organization) mustBeCustom(label string) {
	if r := o.roles[label]; label == ownerRole || r != nil && r.builtIn {
		panic(fmt.Sprintf("the sandbox's role %q is built in", label))
	}
}
