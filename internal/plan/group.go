package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// maxGroupDepth is how many levels of groups may be nested in one.
const maxGroupDepth = 10

// Group is an OrgGroup, prepared for looking up its members.
type Group struct {
	Object *v1.OrgGroup
	// members are sorted, and leave out those of nested groups.
	members []member
}

// NewGroup wraps an OrgGroup.
func NewGroup(object *v1.OrgGroup) *Group {
	members := make([]member, len(object.Spec.Members))
	for i, stated := range object.Spec.Members {
		members[i] = member{key: SelectorKey(stated.UserSelector), window: windowOf(stated.NotBefore, stated.ExpiresAt)}
	}
	return &Group{Object: object, members: withoutRepeats(members)}
}

// Membership is a group with all the groups that are nested in it.
type Membership struct {
	groups []*Group
	// Problem says why the members are not known; it is zero if they are.
	Problem Condition
}

// MembershipOf follows the nested groups. The group need not be in the cluster yet.
func MembershipOf(cluster References, group *Group) Membership {
	walk := groupWalk{cluster: cluster, depths: map[string]int{}}
	if depth := walk.visit(group); depth > maxGroupDepth && walk.Problem.Reason == "" {
		walk.Problem = tooDeep(group.Object.Name)
	}
	if walk.Problem.Reason != "" {
		return Membership{Problem: walk.Problem}
	}
	return walk.Membership
}

func membershipNamed(cluster References, namespace, name string) Membership {
	group := cluster.Group(namespace, name)
	if group == nil {
		return Membership{Problem: condition(v1.ReasonGroupNotFound, "OrgGroup %q does not exist in namespace %q%s; create it, or check spec.groupRef",
			name, namespace, suggestObject(cluster, v1.KindOrgGroup, namespace, name))}
	}
	return MembershipOf(cluster, group)
}

// Count is the number of people, whatever their dates.
func (m Membership) Count() int { return countPeople(m.members()) }

// members are sorted. The result must not be changed.
func (m Membership) members() []member {
	if len(m.groups) == 1 {
		return m.groups[0].members
	}
	var all []member
	for _, group := range m.groups {
		all = append(all, group.members...)
	}
	return withoutRepeats(all)
}

// Has reports whether a member is named by the key, whatever their dates.
func (m Membership) Has(key Key) bool {
	return slices.ContainsFunc(m.groups, func(group *Group) bool { return len(entriesOf(group.members, key)) > 0 })
}

// groupWalk visits each group once, however many paths lead to it.
type groupWalk struct {
	Membership
	cluster References
	path    []string
	// depths has the levels of groups below each group that has been visited.
	depths map[string]int
}

func (w *groupWalk) visit(group *Group) (depth int) {
	name, namespace := group.Object.Name, group.Object.Namespace
	w.groups, w.path = append(w.groups, group), append(w.path, name)
	for _, nestedName := range group.Object.Spec.Groups {
		below, visited := w.depths[nestedName]
		switch start := slices.Index(w.path, nestedName); {
		case w.Problem.Reason != "", visited:
		case start >= 0:
			w.Problem = condition(v1.ReasonCycle, "groups contain each other: %s -> %s; remove one of these from spec.groups",
				strings.Join(w.path[start:], " -> "), nestedName)
		default:
			if nested := w.cluster.Group(namespace, nestedName); nested != nil {
				below = w.visit(nested)
			} else {
				w.Problem = condition(v1.ReasonGroupNotFound,
					"OrgGroup %q, which OrgGroup %q lists in spec.groups, does not exist in namespace %q%s; create it, or correct the list",
					nestedName, name, namespace, suggestObject(w.cluster, v1.KindOrgGroup, namespace, nestedName, w.path...))
			}
		}
		depth = max(depth, below+1)
	}
	w.path, w.depths[name] = w.path[:len(w.path)-1], depth
	return depth
}

func tooDeep(name string) Condition {
	return condition(v1.ReasonRejected, "the groups in OrgGroup %q are nested past the limit of %d levels; list some of them higher up", name, maxGroupDepth)
}

// groupRules implements kindRules for OrgGroup.
type groupRules struct{ *v1.OrgGroup }

func (g groupRules) validate(a Admission) (validation Validation) {
	for i, stated := range g.Spec.Members {
		field := fmt.Sprintf("spec.members[%d]", i)
		validation.Errors.checkPerson(field, stated.UserSelector)
		validation.Errors.checkWindow(field, stated.NotBefore, stated.ExpiresAt, a.Now)
		if stated.ExpiresAt != nil && !a.Now.Before(stated.ExpiresAt.Time) && len(validation.Warnings) == 0 {
			validation.warn("%s.expiresAt: this time has passed, so the entry grants nothing, and may revoke the group's roles from whoever it names; "+
				"remove entries that are over", field)
		}
	}
	if problem := MembershipOf(a.References, NewGroup(g.OrgGroup)).Problem; problem.Reason != "" {
		validation.warn("spec.groups: %s; until then the group's bindings stay as they are", problem.Message)
	}
	return validation
}
