package check

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// childInMessage matches how a message names another object of a kind that parents make.
var childInMessage = regexp.MustCompile(`\b(` + v1.KindUserRoleBinding + `|` + v1.KindOrgRole + `) [a-z0-9-]+/[a-z0-9.-]*[a-z0-9]`)

// makeChildren stores the objects that each parent would make, so that they are checked as if they had
// manifests. The sets come first, because bindings refer to their roles.
func (c *checker) makeChildren() {
	for _, kind := range plan.ParentKinds {
		for _, m := range c.set.Manifests {
			if key := plan.KeyOf(m.Object); key.Kind == kind {
				c.makeChildrenOf(m, c.cluster.Parent(key))
			}
		}
	}
}

func (c *checker) makeChildrenOf(m manifest.Manifest, parent *plan.Parent) {
	children := parent.Children(c.cluster, c.Now)
	binding, isBinding := m.Object.(*v1.GroupRoleBinding)
	if isBinding && children.Problem.Reason == v1.ReasonRejected && c.hasMembers(binding) {
		c.fail(m.Problem("spec.groupRef", children.Problem.Message))
	}
	for _, child := range children.All {
		if child.Action == plan.CreateChild {
			// The dry run has no parents, and a child without its parent writes nothing.
			child.Object.SetOwnerReferences(nil)
			c.cluster.Put(child.Object)
			c.parents[plan.KeyOf(child.Object).String()] = parent.Key
		} else if why, aboutMember := memberRefusal(child); aboutMember {
			c.refuse(m, child.Connection, plan.FieldError{Field: "spec.groupRef", Reason: child.Refusal.Reason, Message: why})
		}
	}
	if isBinding {
		c.checkRoleSet(m, binding)
		c.checkMemberRules(m, binding, children.All)
	}
}

// hasMembers reports whether the members of the binding's group are known.
func (c *checker) hasMembers(binding *v1.GroupRoleBinding) bool {
	group := c.cluster.Group(binding.Namespace, binding.Spec.GroupRef.Name)
	return group != nil && plan.MembershipOf(c.cluster, group).Problem.Reason == ""
}

// memberRefusal covers what admission leaves to status. It has reported the refusals that all members share.
func memberRefusal(child plan.Child) (string, bool) {
	field, why, _ := strings.Cut(child.Refusal.Message, ": ")
	return "the member with " + child.Member.Describe() + " gets no binding: " + why, strings.HasPrefix(field, "spec.user")
}

// checkRoleSet reports the first of the binding's connections on which its set has no role.
func (c *checker) checkRoleSet(m manifest.Manifest, binding *v1.GroupRoleBinding) {
	set := c.cluster.Parent(plan.ObjectKey{Kind: string(binding.Spec.RoleRef.Kind), Namespace: binding.Namespace, Name: binding.Spec.RoleRef.Name})
	if set == nil {
		return
	}
	wanted, _ := c.cluster.Parent(plan.KeyOf(binding)).Connections(c.cluster)
	covered, problem := set.Connections(c.cluster)
	for _, connection := range wanted {
		// A connection that is kept elsewhere may have the labels.
		if problem.Reason == "" && !c.placeholders[connection.Key] && !slices.Contains(covered, connection) {
			c.fail(m.Problem("spec.roleRef.name", fmt.Sprintf(
				"OrgRoleSet %q has no role on %s; make its connectionSelector match that connection too", set.Key.Name, connection.Key)))
			return
		}
	}
}

// withoutChildren rewords a conflict to be about the objects that have manifests.
func (c *checker) withoutChildren(loser plan.ObjectKey, message string) (plan.ObjectKey, string) {
	if parent, isChild := c.parents[loser.String()]; isChild {
		loser = parent
	}
	return loser, childInMessage.ReplaceAllStringFunc(message, func(name string) string {
		if parent, isChild := c.parents[name]; isChild {
			return parent.String()
		}
		return name
	})
}

// claimField is the field of a manifest that makes it claim what it does.
func claimField(object plan.Object) string {
	switch typed := object.(type) {
	case plan.ManagedObject:
		return plan.ClaimField(typed)
	case *v1.OrgRoleSet:
		return "spec.template.roleName"
	default:
		return "spec.groupRef"
	}
}
