package cli

import (
	"maps"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/plan"
)

// unrelated tells the problems that exist without a change from those that it causes.
type unrelated struct {
	// reasons has the reason that each object has now, unless the change names it or its parent.
	reasons map[plan.ObjectKey]string
	// namespaces are those of the change. The empty one stands for its cluster-scoped objects.
	namespaces map[string]bool
}

// outOfReach reports whether the change can affect the object only through an organization.
func (u unrelated) outOfReach(key plan.ObjectKey) bool {
	return !u.namespaces[key.Namespace] && !u.namespaces[""]
}

func (o *organizations) unrelatedTo(changed []plan.Object) unrelated {
	named, reasons, namespaces := map[plan.ObjectKey]bool{}, map[plan.ObjectKey]string{}, map[string]bool{}
	for _, object := range changed {
		named[plan.KeyOf(object)], namespaces[object.GetNamespace()] = true, true
	}
	for name := range o.proposed.Namespaces {
		namespaces[name] = true
	}
	for _, object := range o.cluster.List() {
		key := plan.KeyOf(object)
		if owner, _ := plan.ParentOf(object); named[key] || named[owner] {
			continue
		}
		reasons[key] = plan.ReadyOf(object).Reason
		// A child that was refused exists only in its parent's status.
		for _, problem := range childProblems(object) {
			if child := (plan.ObjectKey{Kind: plan.NewParent(object).ChildKind, Namespace: key.Namespace, Name: problem.Name}); o.cluster.Get(child) == nil {
				reasons[child] = problem.Reason
			}
		}
	}
	return unrelated{reasons: reasons, namespaces: namespaces}
}

// childProblems is a parent's status.notReady, and nil for any other object.
func childProblems(object plan.Object) []v1.ChildProblem {
	switch parent := object.(type) {
	case *v1.GroupRoleBinding:
		return parent.Status.NotReady
	case *v1.OrgRoleSet:
		return parent.Status.NotReady
	default:
		return nil
	}
}

// refusal is an object's problem, on a connection or on none.
type refusal struct {
	preview.Refusal
	connection plan.ConnectionKey
}

func refusalOf(object plan.Object, condition plan.Condition) refusal {
	r := refusal{Refusal: preview.Refusal{Object: plan.KeyOf(object).String(), Reason: condition.Reason, Message: condition.Message}}
	r.connection, _ = plan.ConnectionOf(object)
	if parent, isChild := plan.ParentOf(object); isChild {
		r.Object, r.Child = parent.String(), r.Object
		if binding, is := object.(*v1.UserRoleBinding); is {
			r.Member = plan.SelectorKey(binding.Spec.User).Value()
		}
	}
	return r
}

// refusals returns what admission refuses and what would not be Ready, by organization. Those of no one
// organization are under nil. A child's problem is shown as its parent's, which is what the manifests have.
func (o *organizations) refusals(
	conditions, notAdmitted map[plan.ObjectKey]plan.Condition, existing unrelated,
) map[*session][]preview.Refusal {
	all := map[plan.ObjectKey]refusal{}
	// Parents come before their children in this order, so one's refusal of a child is seen first.
	for _, key := range (dryrun.Outcome{Conditions: conditions}).NotReady() {
		if parent := o.cluster.Parent(key); parent != nil {
			maps.Copy(all, o.refusalsOfParent(parent, conditions[key]))
		} else if _, byParent := all[key]; !byParent {
			all[key] = refusalOf(o.cluster.Get(key), conditions[key])
		}
	}
	for _, object := range o.proposed.Objects() {
		if condition, is := notAdmitted[plan.KeyOf(object)]; is {
			all[plan.KeyOf(object)] = refusalOf(object, condition)
		}
	}

	refusals := map[*session][]preview.Refusal{}
	for _, key := range slices.SortedFunc(maps.Keys(all), dryrun.CompareKeys) {
		r := all[key]
		s := o.sessionOf(r.connection)
		if r.Reason == existing.reasons[key] || s == nil && existing.outOfReach(key) || r.Child != "" && (s == nil || s.err != nil) {
			continue
		}
		if r.Child != "" && len(o.sessions) > 1 {
			// The plan says where, and the same problem on many connections must read the same.
			r.Message = strings.ReplaceAll(r.Message, r.connection.String(), "the connection")
		}
		if s != nil && s.err != nil {
			s = nil
		}
		refusals[s] = append(refusals[s], r.Refusal)
	}
	return refusals
}

// refusalsOfParent leaves out the parent's condition if that only sums up its children.
func (o *organizations) refusalsOfParent(parent *plan.Parent, ready plan.Condition) map[plan.ObjectKey]refusal {
	children, found := parent.Children(o.cluster, o.now), map[plan.ObjectKey]refusal{}
	if len(children.All) == 0 {
		found[parent.Key] = refusalOf(parent.Object, ready)
	}
	for _, child := range children.All {
		if key := (plan.ObjectKey{Kind: parent.ChildKind, Namespace: parent.Key.Namespace, Name: child.Name}); child.Refusal.Reason != "" {
			found[key] = refusal{connection: child.Connection, Refusal: preview.Refusal{
				Object: parent.Key.String(), Child: key.String(), Member: child.Member.Value(), Reason: child.Refusal.Reason, Message: child.Refusal.Message,
			}}
		}
	}
	return found
}
