package engine

import (
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// stallAfter is how long a wait counts as Reconciling before it is Stalled.
	stallAfter = 5 * time.Minute
	maxMessage = 2048
)

// passesByItself reports whether the reason is something that usually passes by itself.
func passesByItself(reason string) bool {
	switch reason {
	case v1.ReasonConnectionNotReady, v1.ReasonRoleNotReady, v1.ReasonUserNotFound, v1.ReasonGroupNotFound,
		v1.ReasonBackendUnavailable, v1.ReasonCredentialsMissing:
		return true
	default:
		return false
	}
}

func needsPerson(ready plan.Condition) bool { return isProblem(ready) && !passesByItself(ready.Reason) }

const orphanHint = "deletionPolicy: Orphan lets the object go and leaves the backend as it is"

// withDeletionHint adds to the message of a stuck deletion what is left behind, and the way out.
func withDeletionHint(f *objectFacts, ready plan.Condition) plan.Condition {
	if !f.policy.Deleted || ready.Reason == v1.ReasonProgressing || strings.HasSuffix(ready.Message, orphanHint) {
		return ready
	}
	if !f.counts || passesByItself(ready.Reason) {
		ready.Message += "; " + plan.LeftBehind(f.object)
	}
	ready.Message = plan.Clip(ready.Message, maxMessage/2) + "; "
	if parent, isChild := plan.ParentOf(f.object); isChild {
		ready.Message += "if the whole " + parent.Kind + " is deleted, its "
	}
	ready.Message += orphanHint
	return ready
}

// setConditions sets Ready and the conditions that follow from it. It replaces the slice, which a
// shallow copy shares with the cached object. It returns when Reconciling will turn into Stalled, or
// the zero time.
func setConditions(object plan.Object, ready plan.Condition, paused bool, now time.Time) (stallsAt time.Time) {
	progress, generation := object.Progress(), object.GetGeneration()
	conditions := slices.Clone(progress.Conditions)
	// A wait is timed from when its reason first showed for this generation.
	if plan.ReadyOf(object).Reason != ready.Reason {
		meta.RemoveStatusCondition(&conditions, v1.ConditionReconciling)
		meta.RemoveStatusCondition(&conditions, v1.ConditionStalled)
	}

	readyStatus, companion := metav1.ConditionFalse, v1.ConditionStalled
	switch {
	case ready.Ready():
		readyStatus, companion = metav1.ConditionTrue, ""
	case ready.Reason == v1.ReasonStale:
		readyStatus, companion = metav1.ConditionUnknown, ""
	case ready.Reason == v1.ReasonProgressing:
		companion = v1.ConditionReconciling
	case passesByItself(ready.Reason) && !meta.IsStatusConditionTrue(conditions, v1.ConditionStalled):
		began := now
		if waiting := meta.FindStatusCondition(conditions, v1.ConditionReconciling); waiting != nil {
			began = waiting.LastTransitionTime.Time
		}
		if now.Sub(began) < stallAfter {
			companion, stallsAt = v1.ConditionReconciling, began.Add(stallAfter)
		}
	}

	whileTrue := func(conditionType string, isTrue bool, about plan.Condition) {
		if isTrue {
			meta.SetStatusCondition(&conditions, newCondition(conditionType, metav1.ConditionTrue, about, generation, now))
		} else {
			meta.RemoveStatusCondition(&conditions, conditionType)
		}
	}
	meta.SetStatusCondition(&conditions, newCondition(v1.ConditionReady, readyStatus, ready, generation, now))
	whileTrue(v1.ConditionReconciling, companion == v1.ConditionReconciling, ready)
	whileTrue(v1.ConditionStalled, companion == v1.ConditionStalled, ready)
	whileTrue(v1.ConditionSuspended, paused, plan.Condition{
		Reason:  v1.ReasonPaused,
		Message: "writes are paused by suspend or the annotation " + v1.AnnotationPaused + ", on the object or its connection",
	})
	progress.Conditions, progress.ObservedGeneration = conditions, generation
	return stallsAt
}

// setFailing sets a condition that leaves Ready as it is, or removes it if the message is empty. It follows
// setConditions, which has copied the slice.
func setFailing(object plan.Object, conditionType, reason, message string, now time.Time) {
	conditions := &object.Progress().Conditions
	if message == "" {
		meta.RemoveStatusCondition(conditions, conditionType)
		return
	}
	about := plan.Condition{Reason: reason, Message: message}
	meta.SetStatusCondition(conditions, newCondition(conditionType, metav1.ConditionTrue, about, object.GetGeneration(), now))
}

func newCondition(conditionType string, status metav1.ConditionStatus, about plan.Condition, generation int64, now time.Time) metav1.Condition {
	return metav1.Condition{
		Type: conditionType, Status: status, Reason: about.Reason, Message: plan.Clip(about.Message, maxMessage),
		ObservedGeneration: generation, LastTransitionTime: metav1.NewTime(now.Truncate(time.Second)),
	}
}

func isProblem(condition plan.Condition) bool {
	return condition.NotReady() && condition.Reason != v1.ReasonProgressing
}
