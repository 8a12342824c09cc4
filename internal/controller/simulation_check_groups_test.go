package controller

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// A child is judged as any other binding or role is. This file judges which children there are, and what their
// parent says, by its own reading of the groups and selectors.

// toFollow is how long the operator may take to act on an edit of another object: a late watch, and failed saves.
const toFollow = delay + toReport

type groupModel struct {
	// wantedChildren and keptChildren have a parent's key as subject. The first has each childSpec that the
	// parent asks for, and the second each person and start whose child it must not delete.
	wantedChildren, keptChildren factTimes
	// throughGroups has the grants that a group's plain binding, or a binding with a start, asks for.
	throughGroups map[fact]span
	// lastEdits is when an object of each kind was last edited. mixedAt is when two kinds were last edited so close
	// together that the operator may have seen the second edit without the first.
	lastEdits map[string]time.Time
	mixedAt   time.Time
}

func newGroupModel() groupModel {
	return groupModel{throughGroups: map[fact]span{}, lastEdits: map[string]time.Time{}}
}

// span is a time in which something was true, but for gaps within one apply. until is zero while it is true.
type span struct{ since, until time.Time }

func isParent(object plan.Object) bool {
	switch object.(type) {
	case *v1.GroupRoleBinding, *v1.OrgRoleSet:
		return true
	default:
		return false
	}
}

func (w *world) parents() (all []plan.Object) {
	for _, object := range w.objects {
		if isParent(object) {
			all = append(all, object)
		}
	}
	return all
}

// groupEntry is one person's time in a group.
type groupEntry struct {
	person string
	period
}

// membersOf reports false if a group is missing or on a cycle. Of a person's entries with one start, it keeps the longest.
func (w *world) membersOf(namespace, name string, nestedIn ...string) (entries []groupEntry, known bool) {
	group, exists := w.objects[plan.ObjectKey{Kind: v1.KindOrgGroup, Namespace: namespace, Name: name}].(*v1.OrgGroup)
	if !exists || slices.Contains(nestedIn, name) {
		return nil, false
	}
	for _, member := range group.Spec.Members {
		entries = append(entries, groupEntry{personAt(member.Email), periodOf(member.NotBefore, member.ExpiresAt)})
	}
	for _, nested := range group.Spec.Groups {
		theirs, known := w.membersOf(namespace, nested, append(slices.Clone(nestedIn), name)...)
		if !known {
			return nil, false
		}
		entries = append(entries, theirs...)
	}
	slices.SortFunc(entries, func(a, b groupEntry) int {
		return cmp.Or(cmp.Compare(a.person, b.person), cmp.Compare(a.start, b.start), cmp.Compare(b.end, a.end))
	})
	return slices.CompactFunc(entries, func(a, b groupEntry) bool { return a.person == b.person && a.start == b.start }), true
}

// childSpec is what a child gives: a role to a person for a time, or permissions to a set's role.
type childSpec struct {
	fact
	period
}

func setSpec(permissions []string) childSpec {
	return childSpec{permissionsFact("", permissions), periodOf(nil, nil)}
}

func specOfChild(child plan.Object) childSpec {
	if role, is := child.(*v1.OrgRole); is {
		return setSpec(role.Spec.Permissions)
	}
	binding := child.(*v1.UserRoleBinding)
	return childSpec{grantOf(binding), periodOf(binding.Spec.NotBefore, binding.Spec.ExpiresAt)}
}

// wantedBy returns the childSpec of each child that the parent asks for. It reports false if they are not known.
func (w *world) wantedBy(parent plan.Object) (wanted []childSpec, known bool) {
	if parent.GetDeletionTimestamp() != nil {
		return nil, true
	}
	var selector *v1.ConnectionSelector
	switch p := parent.(type) {
	case *v1.OrgRoleSet:
		wanted, known, selector = []childSpec{setSpec(p.Spec.Template.Permissions)}, true, p.Spec.ConnectionSelector
	case *v1.GroupRoleBinding:
		var entries []groupEntry
		entries, known = w.membersOf(p.Namespace, p.Spec.GroupRef.Name)
		own := periodOf(p.Spec.NotBefore, p.Spec.ExpiresAt)
		for _, entry := range entries {
			if both := (period{max(entry.start, own.start), min(entry.end, own.end)}); both.start < both.end {
				wanted = append(wanted, childSpec{fact{entry.person, p.Spec.RoleRef.Name}, both})
			}
		}
		selector = p.Spec.ConnectionSelector
	}
	// The only expression that a history uses is not valid.
	switch connection := w.connection(connectionName(parent)); {
	case !known, selector == nil && connection == nil, selector != nil && len(selector.MatchExpressions) > 0:
		return nil, false
	case selector != nil && (connection == nil || connection.GetLabels()[chosenLabel] != "true"):
		return nil, true
	default:
		return wanted, true
	}
}

func childFact(parent plan.ObjectKey, spec childSpec) fact {
	return fact{parent.String(), fmt.Sprint(spec)}
}

// keptFact leaves out what an update of the child can change.
func keptFact(parent plan.ObjectKey, spec childSpec) fact {
	return fact{parent.String(), spec.subject + " " + strconv.FormatInt(spec.start, 10)}
}

func (w *world) noteGroups() {
	wantedChildren, kept, throughGroups := map[fact]bool{}, map[fact]bool{}, map[fact]bool{}
	for _, parent := range w.parents() {
		key := plan.KeyOf(parent)
		wanted, known := w.wantedBy(parent)
		binding, isBinding := parent.(*v1.GroupRoleBinding)
		for _, spec := range wanted {
			wantedChildren[childFact(key, spec)], kept[keptFact(key, spec)] = true, true
			if isBinding && key.Namespace == firstConnection && !isCustomRole(spec.value) && binding.Spec.ExpiresAt == nil &&
				spec.includesNow() && !w.isPaused(parent) && !w.isObserved(parent) {
				throughGroups[spec.fact] = true
			}
		}
		if !known {
			for _, child := range w.childrenOf(parent) {
				kept[keptFact(key, specOfChild(child))] = true
			}
		}
	}
	for _, binding := range w.bindings() {
		if grant := grantOf(binding); binding.Spec.NotBefore != nil && isInForce(binding) && !isChild(binding) && binding.Namespace == firstConnection &&
			!isCustomRole(grant.value) && !w.isPaused(binding) && !w.isObserved(binding) {
			throughGroups[grant] = true
		}
	}
	w.wantedChildren.set(wantedChildren)
	w.keptChildren.set(kept)
	for grant, lasting := range w.throughGroups {
		if track(&lasting.until, !throughGroups[grant] || !lasting.until.IsZero() && time.Since(lasting.until) > applyGap); lasting.until.IsZero() ||
			time.Since(lasting.until) <= applyGap {
			w.throughGroups[grant] = lasting
		} else {
			delete(w.throughGroups, grant)
		}
	}
	for grant := range throughGroups {
		if _, lasts := w.throughGroups[grant]; !lasts {
			w.throughGroups[grant] = span{since: time.Now()}
		}
	}
}

// noteEdit takes in an edit of an object that may decide which children there are.
func (w *world) noteEdit(object plan.Object) {
	if _, isGroup := object.(*v1.OrgGroup); !isGroup && !isParent(object) && !isConnection(object) {
		return
	}
	kind := plan.KeyOf(object).Kind
	for other, at := range w.lastEdits {
		if other != kind && (time.Since(at) == 0 || len(w.lag) > 0 && time.Since(at) <= delay) {
			w.mixedAt = time.Now()
		}
	}
	w.lastEdits[kind] = time.Now()
}

func ownerKey(child plan.Object) plan.ObjectKey {
	owner := child.GetOwnerReferences()[0]
	return plan.ObjectKey{Kind: owner.Kind, Namespace: child.GetNamespace(), Name: owner.Name}
}

// checkChildWanted: a child is written only as its parent and the groups ask.
func (w *world) checkChildWanted(child plan.Object) {
	lately := time.Now().Add(-toFollow)
	if !w.wantedChildren.since(childFact(ownerKey(child), specOfChild(child)), lately) && w.mixedAt.Before(lately) {
		w.violatef("%s was made to give %v, which its parent does not ask for", plan.KeyOf(child), specOfChild(child))
	}
}

// checkChildUnwanted: no child is deleted while it is wanted, or because of a missing group, a cycle or a bad selector.
func (w *world) checkChildUnwanted(child plan.Object) {
	lately, spec := time.Now().Add(-toFollow), specOfChild(child)
	kept := keptFact(ownerKey(child), spec)
	parent, _ := w.parentOf(child)
	if parent == nil || !w.keptChildren.now[kept] || w.keptChildren.ended[kept].After(lately) || w.mixedAt.After(lately) ||
		w.changedAt[parent.GetUID()].After(lately) && parent.GetGeneration() == 1 || w.recordOf(child).editedByHand {
		return
	}
	// A child is replaced when its entry's start changes, which does not show if the binding's start is the later one.
	if binding, is := parent.(*v1.GroupRoleBinding); is && binding.Spec.NotBefore != nil && binding.Spec.NotBefore.Unix() == spec.start {
		return
	}
	// The stand-in for a child that was being deleted makes way for its successor.
	if !slices.ContainsFunc(w.childrenOf(parent), func(other plan.Object) bool {
		return other.GetUID() != child.GetUID() && specOfChild(other).subject == spec.subject && time.Since(w.changedAt[other.GetUID()]) < inFlight
	}) {
		w.violatef("%s was deleted, though its parent has not stopped asking for it", plan.KeyOf(child))
	}
}

// checkNoGap: whoever has had a role through some group or shift all along keeps it, whichever that was.
func (w *world) checkNoGap(lost fact) {
	lasting, wanted := w.throughGroups[lost]
	if !wanted || !lasting.until.IsZero() || time.Since(lasting.since) < toReport || !w.calmFor(recoverWithin) || len(w.lag) > 0 ||
		w.desired.since(fact{lost.subject, personBlocked}, time.Now().Add(-inFlight)) ||
		w.anyBinding(func(b *v1.UserRoleBinding) bool { return grantOf(b) == lost && w.mayBreakRule(b) }) {
		return
	}
	// A binding to another role may have won the user, and takes whatever they hold when it ends.
	for other := range w.claimedOnce {
		if other.subject == lost.subject && other != lost && !w.vendor.severalRoles() && w.desired.since(other, time.Now().Add(-inFlight)) {
			return
		}
	}
	w.violatef("%s lost %s, though a group or a shift has asked for that all along", lost.subject, lost.value)
}

// outOfStep says how the parent's children differ from those that it asks for, or returns "".
func (w *world) outOfStep(parent plan.Object) string {
	wanted, known := w.wantedBy(parent)
	if !known {
		return ""
	}
	for _, child := range w.childrenOf(parent) {
		if child.GetDeletionTimestamp() != nil {
			continue
		}
		i := slices.Index(wanted, specOfChild(child))
		if i < 0 && !w.mayBeRefused(parent) {
			return "has a child that it does not ask for"
		} else if i >= 0 {
			wanted = slices.Delete(wanted, i, i+1)
		}
	}
	if binding, is := parent.(*v1.GroupRoleBinding); len(wanted) == 0 || w.mayBeRefused(parent) || is && binding.Status.ExpiredAt != nil {
		return ""
	}
	return "lacks a child"
}

// mayBeRefused reports whether the parent is a tenant's, and says that it is above its ceiling.
func (w *world) mayBeRefused(parent plan.Object) bool {
	binding, is := parent.(*v1.GroupRoleBinding)
	return is && connectionName(parent) == sharedConnection && slices.ContainsFunc(binding.Status.NotReady, func(child v1.ChildProblem) bool {
		return child.Reason == v1.ReasonNotAllowed && (tenantOf(personAt(child.Member)) != binding.Namespace || w.isAboveCeiling(binding.Spec.RoleRef.Name))
	})
}

// whyNotReady says why the parent must not be Ready, or returns "".
func (w *world) whyNotReady(parent plan.Object) string {
	if w.isUnresolved(parent) {
		return "its children are not known"
	}
	for _, child := range w.childrenOf(parent) {
		if child.GetDeletionTimestamp() != nil || !plan.ReadyOf(child).Ready() {
			return "a child is not Ready, or has yet to go"
		}
	}
	if difference := w.outOfStep(parent); difference != "" {
		return "it " + difference
	}
	return ""
}

// checkStandingParents: a parent's children follow it in time, and it is Ready only while they all are.
func (w *world) checkStandingParents() {
	for _, parent := range w.parents() {
		record, difference, why := w.recordOf(parent), w.outOfStep(parent), w.whyNotReady(parent)
		track(&record.outOfStepSince, difference != "" && time.Since(w.lastActivity) >= time.Second)
		track(&record.unsoundSince, why != "" && plan.ReadyOf(parent).Ready())
		if !w.canReport() || !w.calmFor(toFollow) {
			continue
		}
		if !record.unsoundSince.IsZero() && time.Since(record.unsoundSince) > toFollow {
			w.violatef("%s stays Ready, though %s", plan.KeyOf(parent), why)
		}
		if !record.outOfStepSince.IsZero() && time.Since(record.outOfStepSince) > toFollow && w.calmFor(interval+toFollow) {
			w.violatef("%s %s", plan.KeyOf(parent), difference)
		}
	}
}

// checkParentRelease: a deleted parent goes only after its children, and so after their access.
func (w *world) checkParentRelease(parent plan.Object) {
	for _, child := range w.childrenOf(parent) {
		// The operator may not have seen a child whose creation got no answer, but then it has not acted on it either.
		if len(child.Progress().Conditions) > 0 {
			w.violatef("%s went before its child %s", plan.KeyOf(parent), child.GetName())
		}
	}
}

// groupOrParentMayLast reports whether the object may keep its reason once the faults have stopped.
func (w *world) groupOrParentMayLast(object plan.Object) bool {
	ready := plan.ReadyOf(object)
	switch {
	case w.isUnresolved(object):
		return slices.Contains([]string{v1.ReasonGroupNotFound, v1.ReasonCycle, v1.ReasonInvalidSelector}, ready.Reason)
	case !isParent(object):
		return ready.Reason == v1.ReasonSynced
	case w.outOfStep(object) != "":
		return false
	case ready.Ready():
		return object.GetDeletionTimestamp() == nil && w.whyNotReady(object) == ""
	case ready.Reason == v1.ReasonConnectionNotReady && strings.Contains(ready.Message, "matches no"):
		return w.connection(connectionName(object)).GetLabels()[chosenLabel] != "true"
	default:
		return ready.Reason == v1.ReasonNotAllowed && w.mayBeRefused(object) || slices.ContainsFunc(w.childrenOf(object), func(child plan.Object) bool {
			// A child that says nothing of its deletion makes its parent Progressing.
			return plan.ReadyOf(child).Reason == ready.Reason || w.dead[connectionName(child)] != ""
		})
	}
}

// mayBeFrozenGrant reports whether a binding of a group whose members are not known may mean the grant.
func (w *world) mayBeFrozenGrant(grant fact) bool {
	return slices.ContainsFunc(w.parents(), func(parent plan.Object) bool {
		binding, is := parent.(*v1.GroupRoleBinding)
		return is && w.isUnresolved(parent) && (binding.Spec.RoleRef.Name == grant.value || isCustomRole(binding.Spec.RoleRef.Name))
	})
}
