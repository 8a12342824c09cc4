package person

import (
	"cmp"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// uses reports whether the connection leads to the organization, also if it was not one of those chosen.
func (o *organization) uses(key plan.ConnectionKey) bool {
	return slices.Contains(o.Connections, key.ObjectKey()) || o.listed() && o.Reviewer.Reaches(key)
}

// managedObjects returns the bindings and OrgUsers that name the person in the organization.
func (s *search) managedObjects(o *organization) (found []plan.ManagedObject) {
	keys := s.keysIn(o)
	for _, object := range s.Objects {
		var own []plan.Key
		switch typed := object.(type) {
		case *v1.UserRoleBinding:
			own = append(plan.LookupKeys(typed), plan.Key(typed.Status.Claim.Selector))
		case *v1.OrgUser:
			own = append(plan.LookupKeys(typed), plan.EmailKey(typed.Spec.Email))
		default:
			continue
		}
		if key, _ := plan.ConnectionOf(object); overlap(own, keys) && o.uses(key) {
			found = append(found, object.(plan.ManagedObject))
		}
	}
	return found
}

// followClaims finds the accounts that objects pinned under one of the person's names, which may have
// been renamed or deleted since.
func (s *search) followClaims() (grew bool) {
	for _, o := range s.organizations {
		if !o.listed() {
			continue
		}
		keys, scope := s.keysIn(o), o.connection().ClaimOrganization()
		for _, object := range s.managedObjects(o) {
			if id := pinnedID(object, keys); id != "" && plan.PolicyOf(object).ClaimOrganization == scope {
				from := plan.KeyOf(object).String()
				s.rememberedBy = cmp.Or(s.rememberedBy, from)
				grew = o.remembered.add(from, v1.UserSelector{ID: id}) || grew
			}
		}
	}
	return grew
}

func pinnedID(object plan.ManagedObject, keys []plan.Key) string {
	switch typed := object.(type) {
	case *v1.UserRoleBinding:
		// A binding that was edited to name the person is still pinned to someone else.
		if slices.Contains(keys, plan.Key(typed.Status.Claim.Selector)) {
			return typed.Status.UserID
		}
	case *v1.OrgUser:
		if typed.Status.Claim.State == v1.ClaimHeld {
			return typed.Status.UserID
		}
	}
	return ""
}

// objects lists what names the person: blocks, groups, and then by organization.
func (s *search) objects() []Object {
	objects := []Object{}
	for _, block := range s.blocks() {
		objects = append(objects, describeObject(block.Object, blockSays(block)))
	}
	objects = append(objects, s.groups()...)
	for _, o := range s.organizations {
		objects = append(objects, s.entries(o)...)
		for _, object := range s.managedObjects(o) {
			objects = append(objects, describeObject(object, says(object)))
		}
	}
	return objects
}

// connectionsOf returns the connections that lead to the organization and have a driver.
func (s *search) connectionsOf(o *organization) (connections []*plan.Connection) {
	for _, object := range s.Objects {
		if key, itself := plan.ConnectionOf(object); itself && o.uses(key) && s.Cluster.Connection(key) != nil {
			connections = append(connections, s.Cluster.Connection(key))
		}
	}
	return connections
}

// entries returns the entries of blockedUsers and protectedUsers that name the person.
func (s *search) entries(o *organization) (entries []Object) {
	for _, connection := range s.connectionsOf(o) {
		for _, entry := range s.blockedEntries(o, connection) {
			entries = append(entries, describeObject(connection.Object, "blockedUsers has "+entry.Name))
		}
		for _, entry := range connection.Settings.ProtectedUsers {
			if overlap(plan.PersonKeys(entry), s.keysIn(o)) {
				entries = append(entries, describeObject(connection.Object, "protectedUsers has "+entry))
			}
		}
	}
	return entries
}

// NamesIn returns the names of people in an object's spec.
func NamesIn(object plan.Object) (names []string) {
	var selectors []v1.UserSelector
	switch typed := object.(type) {
	case *v1.UserRoleBinding:
		selectors = append(selectors, typed.Spec.User)
	case *v1.OrgUser:
		names = append(names, typed.Spec.Username)
	case *v1.OrgGroup:
		for _, member := range typed.Spec.Members {
			selectors = append(selectors, member.UserSelector)
		}
	}
	if block := plan.NewBlock(object); block != nil {
		selectors = block.Spec.Users
	}
	for _, selector := range selectors {
		names = append(names, cmp.Or(selector.Username, selector.Email, selector.ID))
	}
	return names
}

func describeObject(object plan.Object, says string) Object {
	if object.GetDeletionTimestamp() != nil {
		says += "; is being deleted"
	}
	return Object{Object: plan.KeyOf(object).String(), Says: says, Reason: plan.ReadyOf(object).Reason}
}

func says(object plan.ManagedObject) string {
	binding, is := object.(*v1.UserRoleBinding)
	if !is {
		return "account " + object.(*v1.OrgUser).Spec.Username
	}
	words := "role " + binding.Spec.RoleRef.Name + " for " + describe(binding.Spec.User) +
		terms(binding.Spec.Scopes, binding.Spec.NotBefore, binding.Spec.ExpiresAt, binding.Spec.Reason)
	if parent, isChild := plan.ParentOf(binding); isChild {
		words += "; made by " + parent.Kind + " " + parent.Name
	}
	return words
}

// terms says where, when and why a binding gives its role.
func terms(scopes []string, notBefore, expiresAt *metav1.Time, reason string) (words string) {
	if len(scopes) > 0 {
		words += " in " + text.List(scopes, "")
	}
	if words += dates(notBefore, expiresAt); reason != "" {
		words += "; reason: " + reason
	}
	return words
}

func dates(notBefore, expiresAt *metav1.Time) (words string) {
	if notBefore != nil {
		words += " from " + plan.Timestamp(notBefore.Time)
	}
	if expiresAt != nil {
		words += " until " + plan.Timestamp(expiresAt.Time)
	}
	return words
}
