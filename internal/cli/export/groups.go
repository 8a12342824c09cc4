package export

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// maxMembers is the schema's limit.
	maxMembers = 5000
	// maxMemberBytes leaves room in the 256 KiB annotation in which `kubectl apply` keeps the whole object.
	maxMemberBytes = 200 << 10
	memberOverhead = len(`{"username":""},`)
)

// groupKey is the same for the bindings that one group can replace: those of one role in the same scopes.
type groupKey struct {
	role string
	// scopes is empty if the bindings leave scopes alone.
	scopes string
}

// groupFiles replaces bindings by groups. The children that these get differ from the bindings only in
// name, so the dry run of the bindings holds for them too. It returns the bindings that stay single.
func (e exporter) groupFiles(byGroup map[groupKey][]*v1.UserRoleBinding) (files []File, single []plan.Object) {
	inOrder := func(a, b groupKey) int { return cmp.Or(cmp.Compare(a.role, b.role), cmp.Compare(a.scopes, b.scopes)) }
	for _, key := range slices.SortedFunc(maps.Keys(byGroup), inOrder) {
		bindings := byGroup[key]
		scopes, name := bindings[0].Spec.Scopes, []namePart{rolePart(e.connection.Driver, key.role)}
		if len(scopes) > 0 && len(bindings) == 1 {
			// Otherwise every customer with a zone of their own would get a file.
			single = append(single, bindings[0])
			continue
		}
		if len(scopes) > 0 {
			name = append(name, namePart{slug: slugOf(scopes[0], "scopes"), identity: key.scopes})
		}
		var objects []plan.Object
		for _, members := range splitMembers(bindings) {
			meta := e.meta(e.freeName(name, v1.KindOrgGroup, v1.KindGroupRoleBinding))
			objects = append(objects, &v1.OrgGroup{ObjectMeta: meta, Spec: v1.OrgGroupSpec{Members: members}},
				&v1.GroupRoleBinding{ObjectMeta: meta, Spec: e.groupBindingSpec(meta.Name, key.role, bindings[0].Spec)})
		}
		files = append(files, File{Name: groupFilePrefix + objects[0].GetName() + fileExtension, Objects: objects})
	}
	return files, single
}

func groupKeyOf(role string, binding *v1.UserRoleBinding) groupKey {
	return groupKey{role: role, scopes: scopesIdentity(binding.Spec.Scopes)}
}

// scopesIdentity is the same for all spellings of a set of scopes, and tells none from omitted.
func scopesIdentity(scopes []string) string {
	if scopes == nil {
		return ""
	}
	keys := make([]string, len(scopes))
	for i, scope := range scopes {
		keys[i] = string(plan.ScopeKey(scope))
	}
	slices.Sort(keys)
	return "[" + strings.Join(slices.Compact(keys), "\x00") + "]"
}

// splitMembers makes as many lists as it takes for each to fit an OrgGroup. Each gets a binding of its
// own, because one binding's children are limited too.
func splitMembers(bindings []*v1.UserRoleBinding) (lists [][]v1.GroupMember) {
	var members []v1.GroupMember
	size := 0
	for _, binding := range bindings {
		user := binding.Spec.User
		needed := memberOverhead + len(user.Username+user.Email+user.ID)
		if len(members) == maxMembers || size+needed > maxMemberBytes {
			lists, members, size = append(lists, members), nil, 0
		}
		members, size = append(members, v1.GroupMember{UserSelector: user}), size+needed
	}
	return append(lists, members)
}

func (e exporter) groupBindingSpec(group, role string, single v1.UserRoleBindingSpec) v1.GroupRoleBindingSpec {
	spec := v1.GroupRoleBindingSpec{
		GroupRef: v1.GroupReference{Name: group}, RoleRef: v1.GroupRoleReference{Kind: v1.GroupRoleKind(single.RoleRef.Kind), Name: single.RoleRef.Name},
		Scopes: single.Scopes, Management: single.Management,
	}
	if single.ConnectionRef != (v1.ConnectionReference{}) {
		spec.ConnectionRef = &single.ConnectionRef
	}
	if object := e.existing.roles[role]; object != nil && single.RoleRef.Kind != v1.RoleKindBuiltIn {
		if set, isChild := plan.ParentOf(object); isChild {
			spec.RoleRef = v1.GroupRoleReference{Kind: v1.KindOrgRoleSet, Name: set.Name}
		}
	}
	return spec
}
