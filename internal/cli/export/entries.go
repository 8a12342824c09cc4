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
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

func (e exporter) entries(ctx context.Context) ([]*entry, error) {
	var entries []*entry
	for _, role := range access.SortRoles(e.organization.AllRoles()) {
		if !role.BuiltIn {
			entries = append(entries, e.roleEntry(role))
		}
	}
	for _, user := range access.SortUsers(e.organization.AllUsers()) {
		if user.Owner {
			continue
		}
		if e.Users {
			entries = append(entries, e.entry(fmt.Sprintf("account %q", user.Label()), e.accountVariants(user)))
		}
		if len(user.Roles) == 0 {
			continue
		}
		// A binding for a role that is only inherited would grant it.
		user, err := e.organization.WithInherited(ctx, user.ID)
		if err != nil {
			return nil, err
		}
		entries = append(entries, e.bindingEntries(user)...)
	}
	return append(entries, e.scheduledEntries()...), nil
}

// entry takes the managed variant first, and then those that observe.
func (e exporter) entry(subject string, objects []plan.Object) *entry {
	var variants []variant
	if !e.Observe {
		variants = []variant{{object: objects[0]}}
	}
	for _, observed := range objects[1:] {
		variants = append(variants, variant{observed, onlyObserved})
	}
	return &entry{subject: subject, variants: variants}
}

func (e exporter) meta(name string) metav1.ObjectMeta {
	meta := metav1.ObjectMeta{Name: name}
	if e.WriteNamespace {
		meta.Namespace = e.Namespace
	}
	return meta
}

func (e exporter) connectionRef() v1.ConnectionReference {
	return manifest.ConnectionRef(e.connection.Key)
}

// adoption is left out for a tenant, because tenants cannot adopt.
func (e exporter) adoption() v1.Adoption {
	if e.connection.Shared() {
		return ""
	}
	return v1.AdoptionIfUnowned
}

func (e exporter) roleEntry(role backend.Role) *entry {
	subject, old := fmt.Sprintf("role %q", role.Name), e.existing.roles[role.Name]
	if old == nil {
		e.roleNames[role.Name] = e.freeName([]namePart{rolePart(e.connection.Driver, role.Name)}, v1.KindOrgRole)
		return e.entry(subject, e.roleVariants(role, v1.OrgRoleSpec{RoleName: role.Name}))
	}
	e.roleNames[role.Name] = old.Name
	if set, isChild := plan.ParentOf(old); isChild {
		return &entry{subject: subject, problem: set.String() + " makes it; keep its manifest"}
	}
	// roleName cannot be added, removed or respelled.
	result := e.entry(subject, e.roleVariants(role, v1.OrgRoleSpec{
		RoleName: old.Spec.RoleName, DeletionPolicy: unlessDefault(old.Spec.DeletionPolicy, v1.DeletionPolicyDelete), Suspend: old.Spec.Suspend,
	}))
	if len(old.Spec.Includes) > 0 {
		composed := result.variants[0].object.(*v1.OrgRole).DeepCopy()
		composed.Spec.Permissions, composed.Spec.Includes = old.Spec.Permissions, old.Spec.Includes
		result.variants[0].shortfall = "is exported without includes"
		result.variants = slices.Insert(result.variants, 0, variant{object: composed})
	}
	return result
}

// roleVariants adds to the fields that do not come from the backend.
func (e exporter) roleVariants(role backend.Role, kept v1.OrgRoleSpec) []plan.Object {
	bare := &v1.OrgRole{ObjectMeta: e.meta(e.roleNames[role.Name]), Spec: kept}
	bare.Spec.ConnectionRef, bare.Spec.Management = e.connectionRef(), v1.ManagementObserve
	// The observed variant has all the fields of the managed variant, so that one edit switches between
	// them.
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

// selector is the most readable selector that finds this user and no other.
func (e exporter) selector(user backend.User) v1.UserSelector {
	for _, selector := range []v1.UserSelector{{Username: user.Username}, {Email: user.Email}} {
		if strings.TrimSpace(selector.Username+selector.Email) != "" && len(e.organization.Users(plan.SelectorKey(selector))) == 1 {
			return selector
		}
	}
	return v1.UserSelector{ID: user.ID}
}

func (e exporter) accountVariants(user backend.User) []plan.Object {
	bare := &v1.OrgUser{Spec: v1.OrgUserSpec{ConnectionRef: e.connectionRef(), Username: user.Username, Management: v1.ManagementObserve}}
	var attributes map[string]v1.Text
	if old := e.existing.accounts[user.ID]; old != nil {
		bare.ObjectMeta, attributes = e.meta(old.Name), old.Spec.Attributes
		bare.Spec.DeletionPolicy, bare.Spec.Suspend = unlessDefault(old.Spec.DeletionPolicy, v1.DeletionPolicyOrphan), old.Spec.Suspend
	} else {
		bare.ObjectMeta = e.meta(e.freeName([]namePart{userPart(user, e.selector(user))}, v1.KindOrgUser))
	}
	observed := bare.DeepCopy()
	spec := &observed.Spec
	spec.Email, spec.FirstName, spec.LastName, spec.Locale, spec.Phone = user.Email, user.FirstName, user.LastName, user.Locale, user.Phone
	spec.Attributes, spec.Adoption = attributes, e.adoption()
	managed := observed.DeepCopy()
	managed.Spec.Management = ""
	return []plan.Object{managed, observed, bare}
}
