package controller

import (
	"cmp"
	"maps"
	"time"

	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/plan"
)

// A parent looks at all its children in each reconcile, so it waits for more of their changes the more it has.
const (
	childChangeDelay         = 200 * time.Millisecond
	childChangeDelayPerChild = 40 * time.Microsecond
	// groupEditMemory is longer than any binding waits after a group's edit.
	groupEditMemory = time.Minute
)

// groupOrParentChanged takes a change in an OrgGroup, a GroupRoleBinding or an OrgRoleSet.
func (c *objectCache) groupOrParentChanged(old, current plan.Object) {
	key := plan.KeyOf(cmp.Or(current, old))
	updated := old != nil && current != nil
	if updated && sameIntent(old, current) && len(old.GetFinalizers()) == len(current.GetFinalizers()) {
		c.tracker.Enqueue(key, plan.PriorityBackground, childChangeDelay)
		return
	}
	// An edit may remove someone, and a new object cannot.
	priority := plan.PriorityRevocation
	if old == nil || updated && sameIntent(old, current) {
		priority = plan.PriorityNormal
	}
	if current != nil && (old == nil || !sameIntent(old, current)) {
		maps.DeleteFunc(c.groupEdits, func(_ string, edited time.Time) bool { return time.Since(edited) > groupEditMemory })
		c.groupEdits[key.Namespace] = time.Now()
	}
	c.tracker.Enqueue(key, priority, 0)
	c.tracker.Notify(tracker.GroupBindingsKey, plan.PriorityNormal)
	if plan.NewParent(cmp.Or(current, old)) != nil {
		// These are mostly its children, which may be thousands.
		priority = plan.PriorityNormal
	}
	c.tracker.Notify(tracker.ObjectKey(key), priority)
}

// childChanged enqueues the parent of each version that has one. Either version may be nil.
func (c *objectCache) childChanged(versions ...plan.ManagedObject) {
	for _, version := range versions {
		if version == nil {
			continue
		}
		if parent, isChild := plan.ParentOf(version); isChild {
			c.tracker.Enqueue(parent, plan.PriorityNormal, max(childChangeDelay, time.Duration(c.index.CountChildren(parent))*childChangeDelayPerChild))
		}
	}
}

// lastGroupEdit is when a group or a parent of the namespace was last created, edited or marked for deletion.
func (c *objectCache) lastGroupEdit(namespace string) time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.groupEdits[namespace]
}
