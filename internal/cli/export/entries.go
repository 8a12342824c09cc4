package export

import (
	"context"
	"fmt"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// DefaultConnection is the name that a connectionRef has when it is left out.
const DefaultConnection = "default"

func (e exporter) entries(ctx context.Context) ([]*entry, error) {
	var entries []*entry
	add := func(subject string, forms []plan.Object) {
		if e.Observe {
			forms = forms[1:]
		}
		entries = append(entries, &entry{subject: subject, forms: forms})
	}
	for _, role := range access.SortRoles(e.organization.AllRoles()) {
		if !role.BuiltIn {
			add(fmt.Sprintf("role %q", role.Name), e.roleForms(role))
		}
	}
	for _, user := range access.SortUsers(e.organization.AllUsers()) {
		if user.Owner {
			continue
		}
		if e.Users {
			add(fmt.Sprintf("account %q", user.Label()), e.accountForms(user))
		}
		if len(user.Roles) == 0 {
			continue
		}
		// A binding for a role that is only inherited would grant it.
		user, err := e.organization.WithInherited(ctx, user.ID)
		if err != nil {
			return nil, err
		}
		for _, role := range e.boundRoles(user) {
			subject := fmt.Sprintf("the grant of role %q to %q", role, user.Label())
			term, wanted := e.Expiries.Of(user.ID, role)
			if _, ending := e.Ending.Of(user.ID, role); ending && !wanted {
				entries = append(entries, &entry{subject: subject, setback: "its binding has yet to revoke it"})
			} else {
				add(subject, e.bindingForms(user, role, term))
			}
		}
	}
	return entries, nil
}

// boundRoles are those that the user holds, and those that follow a temporary one.
func (e exporter) boundRoles(user backend.User) []string {
	roles, terms := e.connection.Grants(user), e.Expiries[user.ID]
	heldForNow := func(term dryrun.Expiry) bool { return term.Temporary() && user.Holds(term.Role) }
	if slices.ContainsFunc(slices.Concat(terms, e.Ending[user.ID]), heldForNow) {
		for _, term := range terms {
			if !user.Holds(term.Role) {
				roles = append(roles, term.Role)
			}
		}
	}
	return roles
}

func (e exporter) meta(parts ...part) metav1.ObjectMeta {
	meta := metav1.ObjectMeta{Name: objectName(parts...)}
	if e.Pinned {
		meta.Namespace = e.Namespace
	}
	return meta
}

func (e exporter) connectionRef() v1.ConnectionReference {
	switch key := e.connection.Key; {
	case e.connection.Shared():
		return v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: key.Name}
	case key.Name != DefaultConnection:
		return v1.ConnectionReference{Name: key.Name}
	default:
		return v1.ConnectionReference{}
	}
}

// adoption is none for a tenant, who may keep only the roles and accounts that are its own.
func (e exporter) adoption() v1.Adoption {
	if e.connection.Shared() {
		return ""
	}
	return v1.AdoptionIfUnowned
}

func (e exporter) roleForms(role backend.Role) []plan.Object {
	bare := &v1.OrgRole{
		ObjectMeta: e.meta(rolePart(e.connection.Driver, role.Name)),
		Spec:       v1.OrgRoleSpec{ConnectionRef: e.connectionRef(), RoleName: role.Name, Management: v1.ManagementObserve},
	}
	// An observed role says all that a managed one would, so that one edit turns it into that.
	observed := bare.DeepCopy()
	spec := &observed.Spec
	spec.Description, spec.Permissions, spec.Adoption = role.Description, e.connection.Permissions(role.Permissions), e.adoption()
	if e.connection.Capabilities.Has(backend.RoleDisplayNames) {
		spec.DisplayName = role.DisplayName
	}
	if role.IsDefault || len(role.Metadata) > 0 {
		spec.OrgStack = &v1.OrgStackRole{IsDefault: role.IsDefault, Metadata: map[string]v1.Text{}}
		for key, value := range role.Metadata {
			spec.OrgStack.Metadata[key] = v1.Text(value)
		}
	}
	managed := observed.DeepCopy()
	managed.Spec.Management = ""
	return []plan.Object{managed, observed, bare}
}

func (e exporter) bindingForms(user backend.User, role string, term dryrun.Expiry) []plan.Object {
	selector, named := e.selector(user), rolePart(e.connection.Driver, role)
	// Where a user holds one role, a change of role is an edit to their one standing binding.
	parts := []part{userPart(user, selector)}
	if e.connection.Capabilities.Has(backend.SeveralRoles) || term.Temporary() {
		parts = append(parts, named)
	}
	ref := v1.RoleReference{Name: objectName(named)}
	if stored, listed := e.organization.Role(role); stored.BuiltIn || !listed {
		ref = v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: role}
	}
	managed := &v1.UserRoleBinding{
		ObjectMeta: e.meta(parts...), Spec: v1.UserRoleBindingSpec{ConnectionRef: e.connectionRef(), User: selector, RoleRef: ref},
	}
	if term.Temporary() {
		managed.Spec.ExpiresAt = new(metav1.NewTime(term.Until))
	}
	observed := managed.DeepCopy()
	observed.Spec.Management = v1.ManagementObserve
	return []plan.Object{managed, observed}
}

// selector is the most readable one that finds this user and no other.
func (e exporter) selector(user backend.User) v1.UserSelector {
	for _, selector := range []v1.UserSelector{{Username: user.Username}, {Email: user.Email}} {
		if strings.TrimSpace(selector.Username+selector.Email) != "" && len(e.organization.Users(plan.SelectorKey(selector))) == 1 {
			return selector
		}
	}
	return v1.UserSelector{ID: user.ID}
}

func (e exporter) accountForms(user backend.User) []plan.Object {
	bare := &v1.OrgUser{
		ObjectMeta: e.meta(userPart(user, e.selector(user))),
		Spec:       v1.OrgUserSpec{ConnectionRef: e.connectionRef(), Username: user.Username, Management: v1.ManagementObserve},
	}
	observed := bare.DeepCopy()
	spec := &observed.Spec
	spec.Email, spec.FirstName, spec.LastName, spec.Locale, spec.Phone = user.Email, user.FirstName, user.LastName, user.Locale, user.Phone
	spec.Adoption = e.adoption()
	managed := observed.DeepCopy()
	managed.Spec.Management = ""
	return []plan.Object{managed, observed, bare}
}
