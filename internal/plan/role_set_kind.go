package plan

import (
	"cmp"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// roleSetRules implements parentRules for OrgRoleSet.
type roleSetRules struct{ *v1.OrgRoleSet }

func (s roleSetRules) describe(p *Parent) {
	template := &s.Spec.Template
	p.ChildKind, p.selector = v1.KindOrgRole, s.Spec.ConnectionSelector
	p.Paused, p.Observe = template.Suspend, template.Management == v1.ManagementObserve
	p.Orphan = template.DeletionPolicy == v1.DeletionPolicyOrphan
}

// members has one blank entry, because a set has one child on each connection.
func (roleSetRules) members(References) ([]member, Condition) { //nolint:unparam // A group can have a problem.
	return []member{{window: always}}, Condition{}
}

func (roleSetRules) entriesFor(References, ManagedObject) ([]member, bool) {
	return []member{{window: always}}, true
}

func (s roleSetRules) newChild(cluster References, _ member, connection v1.ConnectionReference) ManagedObject {
	template := &s.Spec.Template
	child := &v1.OrgRole{Spec: v1.OrgRoleSpec{
		ConnectionRef: connection, RoleName: cmp.Or(template.RoleName, s.Name), DisplayName: template.DisplayName, Description: template.Description,
		Permissions: template.Permissions, Management: template.Management, Adoption: template.Adoption, OrgStack: template.OrgStack,
		DeletionPolicy: v1.DeletionPolicyDelete,
	}}
	for _, name := range template.Includes {
		if name == s.Name || s.includedSet(cluster, name) != nil {
			name = childName(name, "", connection)
		}
		child.Spec.Includes = append(child.Spec.Includes, name)
	}
	return child
}

func (s roleSetRules) includedSet(cluster References, name string) *Parent {
	return cluster.Parent(ObjectKey{Kind: v1.KindOrgRoleSet, Namespace: s.Namespace, Name: name})
}

func (roleSetRules) sameSpec(a, b ManagedObject) bool { return SameSpec(a, b) }

func (roleSetRules) copySpec(from, to ManagedObject) {
	to.(*v1.OrgRole).Spec = from.(*v1.OrgRole).Spec
}

func (s roleSetRules) validate(a Admission) Validation {
	return a.validateParent(NewParent(s.OrgRoleSet), member{window: always}, func(text string) string {
		if slices.ContainsFunc(s.Spec.Template.Includes, func(name string) bool {
			// The warning is about a child of the included set, which is made a moment after that set.
			return s.includedSet(a.References, name) != nil && strings.Contains(text, `OrgRole "`+namePart(name)+"-")
		}) {
			return ""
		}
		if field, inSpec := strings.CutPrefix(text, "spec."); inSpec && !strings.HasPrefix(field, "connectionRef") {
			return "spec.template." + field
		}
		return text
	})
}
