package dryrun

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// groupsAndParents returns their keys in the order of Sort.
func (c Cluster) groupsAndParents() (keys []plan.ObjectKey) {
	for _, object := range c.List() {
		if key := plan.KeyOf(object); key.Kind == v1.KindOrgGroup || slices.Contains(plan.ParentKinds, key.Kind) {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, CompareKeys)
	return keys
}

// reconcileParents does what the controllers of groups and parents do, and reports whether it wrote a child.
func (o *operator) reconcileParents() (wroteChild bool) {
	for _, key := range o.parents {
		if group := o.cluster.Group(key.Namespace, key.Name); key.Kind == v1.KindOrgGroup {
			o.shared.Conditions[key] = engine.NextGroup(o.cluster, group, o.now).Ready
		} else if parent := o.cluster.Parent(key); parent != nil {
			wroteChild = o.reconcileParent(parent) || wroteChild
		}
	}
	return wroteChild
}

func (o *operator) reconcileParent(parent *plan.Parent) (wroteChild bool) {
	if !parent.Deleted() && !slices.Contains(parent.Object.GetFinalizers(), v1.Finalizer) {
		object := clone(parent.Object)
		object.SetFinalizers(append(object.GetFinalizers(), v1.Finalizer))
		o.cluster.Put(object)
		parent = plan.NewParent(object)
	}
	_, result := engine.NextParent(engine.ParentState{}, engine.ParentInput{Cluster: o.cluster, Now: o.now}, parent)
	if parent.Gone() || result.Phase == engine.Released {
		o.cluster.Remove(parent.Key)
		delete(o.shared.Conditions, parent.Key)
		o.changed = true
		return false
	}
	if o.shared.Conditions[parent.Key] = result.Ready; result.Object != nil {
		// Nothing waits for a parent's status, so this calls for no further round.
		o.cluster.Put(result.Object)
	}
	for _, child := range result.Writes {
		o.cluster.writeChild(child, o.now)
		o.changed = true
	}
	return len(result.Writes) > 0
}

// writeChild does what the API server does. The parent has already run the webhook's checks.
func (c Cluster) writeChild(child plan.Child, now time.Time) {
	switch object := child.Object; child.Action {
	case plan.DeleteChild:
		c.Delete(plan.KeyOf(object), now)
	case plan.CreateChild:
		object.SetCreationTimestamp(metav1.NewTime(now))
		object.SetGeneration(1)
		c.Put(object)
	case plan.UpdateChild:
		if !plan.SameSpec(child.Existing, object) {
			object.SetGeneration(object.GetGeneration() + 1)
		}
		c.Put(object)
	}
}
