package person

import (
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// groups returns the groups that contain the person, and then the GroupRoleBindings of those groups. It looks in
// the searched namespace, and in those whose objects name the person.
func (s *search) groups() (objects []Object) {
	keys, namespaces := s.names.keys(), map[string]bool{s.Namespace: true}
	for _, o := range s.organizations {
		keys = append(keys, s.keysIn(o)...)
		for _, object := range s.managedObjects(o) {
			namespaces[object.GetNamespace()] = true
		}
	}
	containing := map[[2]string]bool{}
	for _, object := range s.Objects {
		group, is := object.(*v1.OrgGroup)
		if !is || s.Namespace != "" && !namespaces[group.Namespace] {
			continue
		}
		if says := s.groupSays(group, keys); says != "" {
			containing[[2]string{group.Namespace, group.Name}] = true
			objects = append(objects, describeObject(group, says))
		}
	}
	for _, object := range s.Objects {
		if binding, is := object.(*v1.GroupRoleBinding); is && containing[[2]string{binding.Namespace, binding.Spec.GroupRef.Name}] {
			objects = append(objects, describeObject(binding,
				"role "+binding.Spec.RoleRef.Name+" for group "+binding.Spec.GroupRef.Name+
					terms(binding.Spec.Scopes, binding.Spec.NotBefore, binding.Spec.ExpiresAt, binding.Spec.Reason)))
		}
	}
	return objects
}

// groupSays returns "" for a group that does not contain the person.
func (s *search) groupSays(group *v1.OrgGroup, keys []plan.Key) string {
	var entries []string
	for _, member := range group.Spec.Members {
		if slices.Contains(keys, plan.SelectorKey(member.UserSelector)) {
			if entry := describe(member.UserSelector) + dates(member.NotBefore, member.ExpiresAt); !slices.Contains(entries, entry) {
				entries = append(entries, entry)
			}
		}
	}
	if len(entries) > 0 {
		return "members has " + strings.Join(entries, ", ")
	}
	for _, name := range group.Spec.Groups {
		if nested := s.Cluster.Group(group.Namespace, name); nested != nil && slices.ContainsFunc(keys, plan.MembershipOf(s.Cluster, nested).Has) {
			return "groups has " + name
		}
	}
	return ""
}
