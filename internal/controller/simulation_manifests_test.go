package controller

import (
	"cmp"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// This file writes the simulation's manifests, and reads back what their authors meant.

// meantPerson is an annotation that tells the model whom a manifest is about. Usernames change hands,
// so the spec cannot.
const meantPerson = "simulation.test/person"

func emailOf(person string) string { return person + "@example.com" }

// tenantOf returns the tenant that the person belongs to, or "".
func tenantOf(person string) string {
	if tenant, _, found := strings.Cut(person, "-"); found && slices.Contains(tenants, tenant) {
		return tenant
	}
	return ""
}

// personName goes by the field that histories never change: a tenant's pattern fixes one, and
// everybody else keeps their address.
func personName(username, email string) string {
	if tenantOf(username) != "" || email == "" {
		return username
	}
	name, _, _ := strings.Cut(email, "@")
	return name
}

func connectionRefOf(namespace string) v1.ConnectionReference {
	if slices.Contains(tenants, namespace) {
		return v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: sharedConnection}
	}
	return v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}
}

// connectionName names the connection that the object is or goes through.
func connectionName(object plan.Object) string {
	if namespace := object.GetNamespace(); namespace != "" && !slices.Contains(tenants, namespace) {
		return namespace
	}
	return sharedConnection
}

func keyOfConnection(name string) plan.ConnectionKey {
	if name == sharedConnection {
		return plan.ConnectionKey{Name: name}
	}
	return plan.ConnectionKey{Namespace: name, Name: "default"}
}

// connection returns nil if there is none of that name.
func (w *world) connection(name string) plan.Object {
	return w.objects[keyOfConnection(name).ObjectKey()]
}

func settingsOf(connection plan.Object) *v1.ConnectionSettings {
	switch c := connection.(type) {
	case *v1.OrgConnection:
		return &c.Spec.ConnectionSettings
	case *v1.ClusterOrgConnection:
		return &c.Spec.ConnectionSettings
	default:
		return &v1.ConnectionSettings{}
	}
}

func (w *world) settings(connection string) *v1.ConnectionSettings {
	return settingsOf(w.connection(connection))
}

func roleManifest(namespace, name string, permissions ...string) *v1.OrgRole {
	return &v1.OrgRole{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name},
		Spec:       v1.OrgRoleSpec{ConnectionRef: connectionRefOf(namespace), RoleName: name, Permissions: permissions, Adoption: v1.AdoptionNever},
	}
}

func userManifest(namespace, person string, deletion v1.DeletionPolicy) *v1.OrgUser {
	return &v1.OrgUser{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: person, Annotations: map[string]string{meantPerson: person}},
		Spec: v1.OrgUserSpec{
			ConnectionRef: connectionRefOf(namespace), Username: person, Email: emailOf(person), FirstName: "First", LastName: "Last",
			Adoption: v1.AdoptionNever, DeletionPolicy: deletion,
		},
	}
}

// tenantRoles has each tenant's custom role.
var tenantRoles = map[string]string{"web": "gamma", "shop": "delta"}

func isCustomRole(role string) bool {
	return slices.Contains(customRoles, role) || slices.Contains(includedRoles, role) || role == foreignRole || role == setRole ||
		role == tenantRoles["web"] || role == tenantRoles["shop"]
}

func (w *world) bindingManifest(namespace, name, person, role string) *v1.UserRoleBinding {
	binding := &v1.UserRoleBinding{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name, Annotations: map[string]string{meantPerson: person}},
		Spec: v1.UserRoleBindingSpec{
			ConnectionRef: connectionRefOf(namespace), User: w.selectorFor(person), RoleRef: v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: role},
		},
	}
	if isCustomRole(role) {
		binding.Spec.RoleRef.Kind = v1.RoleKindOrgRole
	}
	return binding
}

// selectorFor names a tenant's person by the field that the patterns fix, the awaited user by the
// field that they leave free, and someone who can be renamed by the username in their OrgUser.
func (w *world) selectorFor(person string) v1.UserSelector {
	w.mu.Lock()
	defer w.mu.Unlock()
	if user, is := w.objects[userKey(person)].(*v1.OrgUser); is && slices.Contains(renamedPeople, person) {
		return v1.UserSelector{Username: user.Spec.Username}
	}
	if tenantOf(person) != "" && !w.tenantsByEmail || person == awaitedUser && w.tenantsByEmail {
		return v1.UserSelector{Username: person}
	}
	return v1.UserSelector{Email: emailOf(person)}
}

func userKey(person string) plan.ObjectKey {
	return plan.ObjectKey{Kind: v1.KindOrgUser, Namespace: firstConnection, Name: person}
}

// manifestOf returns the object as Git has it.
func manifestOf(object plan.Object, name string) plan.Object {
	manifest := plan.Kinds[slices.IndexFunc(plan.Kinds, func(kind plan.Kind) bool { return kind.Name == plan.KeyOf(object).Kind })].New()
	object = copyOf(object)
	manifest.SetNamespace(object.GetNamespace())
	manifest.SetName(name)
	manifest.SetLabels(object.GetLabels())
	manifest.SetAnnotations(object.GetAnnotations())
	specOf(manifest).Set(specOf(object))
	return manifest
}

// personOf returns whom a binding or an OrgUser is about.
func personOf(object plan.Object) string {
	if binding, is := object.(*v1.UserRoleBinding); is && binding.Annotations[v1.AnnotationGroup] != "" {
		return personAt(binding.Spec.User.Email)
	}
	return object.GetAnnotations()[meantPerson]
}

// personAt undoes emailOf.
func personAt(email string) string {
	if person, found := strings.CutSuffix(email, emailOf("")); found {
		return person
	}
	return "nobody"
}

// grantOf needs no look at other objects, because an OrgRole's name begins with its role's.
func grantOf(binding *v1.UserRoleBinding) fact {
	role, _, _ := strings.Cut(binding.Spec.RoleRef.Name, "-")
	return fact{personOf(binding), role}
}

func isPastExpiry(binding *v1.UserRoleBinding) bool {
	return binding.Spec.ExpiresAt != nil && !time.Now().Before(binding.Spec.ExpiresAt.Time)
}

func isOver(binding *v1.UserRoleBinding) bool {
	return binding.DeletionTimestamp != nil || isPastExpiry(binding)
}

// isOrphaned is also true of the deleted child of a parent that has gone, or is deleted with Orphan.
func (w *world) isOrphaned(binding *v1.UserRoleBinding) bool {
	parent, isChild := w.parentOf(binding)
	group, exists := parent.(*v1.GroupRoleBinding)
	return binding.DeletionTimestamp != nil && (binding.Spec.DeletionPolicy == v1.DeletionPolicyOrphan ||
		isChild && (!exists || group.DeletionTimestamp != nil && group.Spec.DeletionPolicy == v1.DeletionPolicyOrphan))
}

func deletesAccount(user *v1.OrgUser) bool {
	return user.DeletionTimestamp != nil && user.Spec.DeletionPolicy == v1.DeletionPolicyDelete
}

func (w *world) isPaused(object plan.Object) bool {
	parent, _ := w.parentOf(object)
	group, isGroupBinding := object.(*v1.GroupRoleBinding)
	return object.GetAnnotations()[v1.AnnotationPaused] != "" || w.settings(connectionName(object)).Suspend ||
		isGroupBinding && group.Spec.Suspend || parent != nil && w.isPaused(parent)
}

func (w *world) isObserved(object plan.Object) bool {
	var management v1.Management
	switch o := object.(type) {
	case *v1.UserRoleBinding:
		management = o.Spec.Management
	case *v1.GroupRoleBinding:
		management = o.Spec.Management
	}
	parent, _ := w.parentOf(object)
	return management == v1.ManagementObserve || w.settings(connectionName(object)).Management == v1.ManagementObserve || parent != nil && w.isObserved(parent)
}

// mayWrite reports whether the connection's manifest allows writes.
func (w *world) mayWrite(connection string) bool {
	c := w.connection(connection)
	return c != nil && !w.isPaused(c) && !w.isObserved(c)
}

func (w *world) canWrite(connection string) bool {
	return w.mayWrite(connection) && w.dead[connection] == "" && w.vendor.writes()
}

func (w *world) revokesUnmanaged() bool {
	return w.settings(firstConnection).UnmanagedGrants == v1.UnmanagedGrantsRevoke
}

// Every tenant has the same ceiling: the first built-in role, and all permissions but the last.
func (v vendor) ceilingRoles() []string       { return v.builtIn[:1] }
func (v vendor) ceilingPermissions() []string { return v.permissions[:cmp.Or(len(v.permissions), 1)-1] }

// isAllowed reports false for a tenant's binding to an outsider or to a built-in role above the ceiling.
func (w *world) isAllowed(binding *v1.UserRoleBinding) bool {
	grant := grantOf(binding)
	return connectionName(binding) != sharedConnection ||
		tenantOf(grant.subject) == binding.Namespace && (isCustomRole(grant.value) || slices.Contains(w.vendor.ceilingRoles(), grant.value))
}
