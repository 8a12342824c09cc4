package access

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// requestMatcher is a driver that knows which permission each request to its service needs.
type requestMatcher interface {
	PermissionForRequest(request string) (permission string, ok bool)
}

// Permission returns the backend's spelling of a permission, or the permission that a request needs. A
// typo is an error; otherwise the answer would be a reassuring "nobody".
func (r Reviewer) Permission(typed string) (string, error) {
	connection := r.connection()
	if len(strings.Fields(typed)) > 1 {
		matcher, can := connection.Driver.(requestMatcher)
		if !can {
			return "", fmt.Errorf("%q is not a permission, and requests to %s cannot be looked up; name a permission", typed, connection.Traits.Name)
		}
		permission, known := matcher.PermissionForRequest(typed)
		if !known {
			return "", fmt.Errorf(`%s documents no request %q; write a method and a path, like "DELETE /domains/123"`, connection.Traits.Name, typed)
		}
		return permission, nil
	}

	permission, all := connection.Permissions([]string{typed})[0], r.permissions()
	if slices.Contains(all, permission) {
		return permission, nil
	}
	fix := "kubectl rolesync report lists those that do exist"
	if nearest, near := plan.Nearest(permission, all); near {
		fix = fmt.Sprintf("did you mean %q?", nearest)
	}
	if r.Past != nil {
		return "", fmt.Errorf("no role in the records of that time names the permission %q; %s", typed, fix)
	}
	return "", fmt.Errorf("neither the backend nor any role names the permission %q; %s", typed, fix)
}

// User finds the one account that a username, e-mail address or ID names.
func (r Reviewer) User(name string) (backend.User, error) {
	ids := plan.PersonIDs(r.Organization, name)
	if len(ids) == 1 {
		return r.Organization.Users(plan.IDKey(ids[0]))[0], nil
	}
	if len(ids) > 1 {
		return backend.User{}, fmt.Errorf("several accounts answer to %q; name one by its ID: %s", name, strings.Join(ids, ", "))
	}
	var labels []string
	for _, user := range SortUsers(r.Organization.AllUsers()) {
		labels = append(labels, user.Label())
	}
	fix := "give a username, an e-mail address or an ID"
	if nearest, near := plan.Nearest(name, labels); near {
		fix = fmt.Sprintf("did you mean %q?", nearest)
	}
	if r.Past != nil {
		return backend.User{}, fmt.Errorf("the organization had no account %q at that time; %s", name, fix)
	}
	return backend.User{}, fmt.Errorf("the organization has no account %q; %s", name, fix)
}
