package controller

import (
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// patience is how long a wait counts as Reconciling before it is Stalled.
	patience   = 5 * time.Minute
	maxMessage = 2048
)

// isWait reports whether the reason is something that usually passes by itself.
func isWait(reason string) bool {
	switch reason {
	case v1.ReasonConnectionNotReady, v1.ReasonRoleNotReady, v1.ReasonUserNotFound,
		v1.ReasonBackendUnavailable, v1.ReasonCredentialsMissing:
		return true
	default:
		return false
	}
}

// setConditions states a verdict, in a slice of the object's own. It returns when the conditions
// will change by the clock alone, or the zero time.
func setConditions(object plan.Dependant, verdict plan.Verdict, paused bool, now time.Time) (changesAt time.Time) {
	progress, generation := object.Progress(), object.GetGeneration()
	conditions := slices.Clone(progress.Conditions)
	// A wait is timed from when its reason first showed for this generation.
	if plan.Reported(object).Reason != verdict.Reason {
		meta.RemoveStatusCondition(&conditions, v1.ConditionReconciling)
		meta.RemoveStatusCondition(&conditions, v1.ConditionStalled)
	}

	ready, abnormal := metav1.ConditionFalse, v1.ConditionStalled
	switch {
	case verdict.Ready():
		ready, abnormal = metav1.ConditionTrue, ""
	case verdict.Reason == v1.ReasonStale:
		ready, abnormal = metav1.ConditionUnknown, ""
	case verdict.Reason == v1.ReasonProgressing:
		abnormal = v1.ConditionReconciling
	case isWait(verdict.Reason) && !meta.IsStatusConditionTrue(conditions, v1.ConditionStalled):
		began := now
		if waiting := meta.FindStatusCondition(conditions, v1.ConditionReconciling); waiting != nil {
			began = waiting.LastTransitionTime.Time
		}
		if now.Sub(began) < patience {
			abnormal, changesAt = v1.ConditionReconciling, began.Add(patience)
		}
	}

	set := func(conditionType string, status metav1.ConditionStatus, about plan.Verdict) {
		meta.SetStatusCondition(&conditions, metav1.Condition{
			Type: conditionType, Status: status, Reason: about.Reason, Message: plan.Clip(about.Message, maxMessage),
			ObservedGeneration: generation, LastTransitionTime: metav1.NewTime(now.Truncate(time.Second)),
		})
	}
	whileTrue := func(conditionType string, isTrue bool, about plan.Verdict) {
		if isTrue {
			set(conditionType, metav1.ConditionTrue, about)
		} else {
			meta.RemoveStatusCondition(&conditions, conditionType)
		}
	}
	set(v1.ConditionReady, ready, verdict)
	whileTrue(v1.ConditionReconciling, abnormal == v1.ConditionReconciling, verdict)
	whileTrue(v1.ConditionStalled, abnormal == v1.ConditionStalled, verdict)
	whileTrue(v1.ConditionSuspended, paused, plan.Verdict{
		Reason:  v1.ReasonPaused,
		Message: "writes are paused by suspend or the annotation " + v1.AnnotationPaused + ", on the object or its connection",
	})
	progress.Conditions, progress.ObservedGeneration = conditions, generation
	return changesAt
}
