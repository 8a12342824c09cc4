package plan

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// Nearest returns the candidate that a typo most likely meant, if one is close.
func Nearest(typed string, candidates []string) (string, bool) {
	return nearestWithin(max(2, len(normalize(typed))/3), typed, slices.Values(candidates))
}

// nearestWithin breaks a tie by name, so that a message does not depend on the order of the candidates.
func nearestWithin(edits int, typed string, candidates iter.Seq[string]) (best string, found bool) {
	typed = normalize(typed)
	for candidate := range candidates {
		distance := levenshtein.ComputeDistance(typed, normalize(candidate))
		if distance < edits || distance == edits && (best == "" || candidate < best) {
			best, edits = candidate, distance
		}
	}
	return best, best != ""
}

// didYouMean follows the words that say what is missing. It is empty if nothing was found.
func didYouMean(name string, found bool) string {
	if !found {
		return ""
	}
	return fmt.Sprintf(" (did you mean %q?)", name)
}

// suggestObject suggests another object of the kind in the namespace, but none of those that would
// make a cycle.
func suggestObject(cluster References, kind, namespace, typed string, referrers ...string) string {
	return didYouMean(Nearest(typed, slices.DeleteFunc(cluster.Names(kind, namespace), func(name string) bool {
		return name == typed || slices.Contains(referrers, name)
	})))
}

// suggestRoleSet is for a missing OrgRole that may be meant as an OrgRoleSet.
func suggestRoleSet(cluster References, namespace, typed string) string {
	if set, near := Nearest(typed, cluster.Names(v1.KindOrgRoleSet, namespace)); near {
		return fmt.Sprintf(" (did you mean %q, which is an OrgRoleSet?)", set)
	}
	return ""
}

// suggestUser suggests another username or address, and to a tenant only that of someone in its ceiling.
// It allows fewer edits than Nearest, because colleagues' addresses have much in common, and to take a
// wrong suggestion would grant a role to the wrong person.
func (in Input) suggestUser(object ManagedObject, typed v1.UserSelector) string {
	if typed.ID != "" {
		return ""
	}
	field, known := fieldOf(typed), func(backend.Profile) bool { return true }
	if in.Connection.Shared() {
		known = in.ceilings(object).admit
	}
	name := normalize(field.of(namedBy(typed).Profile))
	localPart, _, _ := strings.Cut(name, "@")
	var names []string
	for user := range in.Backend.UsersNear(SelectorKey(typed)) {
		if other := field.of(user.Profile); other != "" && normalize(other) != name && known(user.Profile) {
			names = append(names, other)
		}
	}
	return didYouMean(nearestWithin(min(2, len(localPart)/2), name, slices.Values(names)))
}

// suggestRole suggests a role of the backend, and to a tenant only one within its ceiling.
func (in Input) suggestRole(object *v1.OrgRole, typed string) string {
	known := func(backend.Role) bool { return true }
	if in.Connection.Shared() {
		known = in.ceilings(object).allowRole
	}
	var names []string
	for role := range in.Backend.AllRoles() {
		if known(role) {
			names = append(names, role.Name)
		}
	}
	return didYouMean(Nearest(typed, names))
}
