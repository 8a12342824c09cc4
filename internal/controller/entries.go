package controller

import (
	"context"
	"sync"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// entry is what a controller keeps in memory for one object. Only that object's reconcile changes it.
type entry[S any] struct {
	*tracker.Subscriber
	uid   types.UID
	state S
	// phase, rule and reason are those of the last "phase changed" line.
	phase        engine.Phase
	rule, reason string
}

// logPhase tells someone on call why the object says what it says.
func (e *entry[S]) logPhase(ctx context.Context, report engine.Summary) {
	if e.phase != report.Phase || e.rule != report.Rule || e.reason != report.Ready.Reason {
		log.FromContext(ctx).V(1).Info("phase changed", "from", e.phase, "to", report.Phase, "rule", report.Rule, "reason", report.Ready.Reason)
		e.phase, e.rule, e.reason = report.Phase, report.Rule, report.Ready.Reason
	}
}

// entries holds the entry of each of one controller's objects.
type entries[S any] struct {
	*operator
	newState func(plan.Object) S
	// cleanUp is called for an entry that is dropped.
	cleanUp func(*entry[S])

	mu    sync.Mutex
	byKey map[plan.ObjectKey]*entry[S]
}

func newEntries[S any](o *operator, newState func(plan.Object) S, cleanUp func(*entry[S])) *entries[S] {
	return &entries[S]{operator: o, newState: newState, cleanUp: cleanUp, byKey: map[plan.ObjectKey]*entry[S]{}}
}

// entryOf starts a new entry also for a new object that has an earlier object's name.
func (e *entries[S]) entryOf(object plan.Object) *entry[S] {
	key := plan.KeyOf(object)
	e.mu.Lock()
	defer e.mu.Unlock()
	if known := e.byKey[key]; known == nil || known.uid != object.GetUID() {
		e.drop(key)
		e.byKey[key] = &entry[S]{Subscriber: e.tracker.Subscribe(key), uid: object.GetUID(), state: e.newState(object)}
	}
	return e.byKey[key]
}

func (e *entries[S]) forget(key plan.ObjectKey) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.drop(key)
}

func (e *entries[S]) drop(key plan.ObjectKey) {
	if known := e.byKey[key]; known != nil {
		delete(e.byKey, key)
		e.tracker.Unsubscribe(known.Subscriber)
		e.uninstall.forget(key)
		e.cleanUp(known)
	}
}
