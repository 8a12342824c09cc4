package controller

import (
	"context"
	"errors"
	"maps"
	"slices"

	eventsv1 "k8s.io/api/events/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// This file has the part of the API server that parents use for their children, and the garbage collector.

// Create takes Events, AccessLogs and children.
func (r *run) Create(_ context.Context, object client.Object, _ ...client.CreateOption) error {
	w := r.world
	if event, is := object.(*eventsv1.Event); is {
		if r.ctx.Err() == nil {
			w.locked(func() { w.checkEvent(event) })
		}
		return nil
	}
	if log, is := object.(*v1.AccessLog); is {
		return r.writeLog(log)
	}
	child := copyOf(object.(plan.Object))
	return r.request(func() error {
		if w.objects[plan.KeyOf(child)] != nil {
			return apierrors.NewAlreadyExists(schema.GroupResource{}, child.GetName())
		}
		w.noteChildWrite("creates", child)
		w.checkChildWanted(child)
		w.create(child)
		return nil
	})
}

// Update takes a child's spec and metadata.
func (r *run) Update(_ context.Context, object client.Object, _ ...client.UpdateOption) error {
	if log, is := object.(*v1.AccessLog); is {
		return r.writeLog(log)
	}
	w, child := r.world, copyOf(object.(plan.Object))
	return r.request(func() error {
		stored, err := w.storedVersionOf(child)
		if err == nil {
			w.noteChildWrite("updates", child)
			w.checkChildWanted(child)
			w.update(stored, func(edited plan.Object) {
				specOf(edited).Set(specOf(child))
				edited.SetLabels(child.GetLabels())
				edited.SetAnnotations(child.GetAnnotations())
				edited.SetOwnerReferences(child.GetOwnerReferences())
			})
		}
		return err
	})
}

// Delete insists on preconditions, without which a late cache could delete a child that is wanted again.
func (r *run) Delete(_ context.Context, object client.Object, options ...client.DeleteOption) error {
	if log, is := object.(*v1.AccessLog); is {
		return r.deleteLog(log)
	}
	w, given := r.world, (&client.DeleteOptions{}).ApplyOptions(options).Preconditions
	return r.request(func() error {
		if given == nil || given.ResourceVersion == nil || *given.ResourceVersion != object.GetResourceVersion() {
			w.violatef("%s was deleted whatever its version", plan.KeyOf(object.(plan.Object)))
		}
		stored, err := w.storedVersionOf(object.(plan.Object))
		if err == nil {
			w.noteChildWrite("deletes", stored)
			w.checkChildUnwanted(stored)
			w.markDeleted(stored)
		}
		return err
	})
}

func (w *world) noteChildWrite(verb string, child plan.Object) {
	w.writes++
	w.tracef("operator %s %s", verb, plan.KeyOf(child))
}

// storedVersionOf fails unless the object has the stored resourceVersion. No two objects share one.
func (w *world) storedVersionOf(object plan.Object) (plan.Object, error) {
	switch stored := w.objects[plan.KeyOf(object)]; {
	case stored == nil:
		return nil, apierrors.NewNotFound(schema.GroupResource{}, object.GetName())
	case stored.GetResourceVersion() != object.GetResourceVersion():
		return nil, apierrors.NewConflict(schema.GroupResource{}, object.GetName(), errors.New("changed"))
	default:
		return stored, nil
	}
}

// parentOf returns nil for an object that is no child, and also if its parent has gone.
func (w *world) parentOf(object plan.Object) (parent plan.Object, isChild bool) {
	owner := metav1.GetControllerOfNoCopy(object)
	if owner == nil {
		return nil, false
	}
	if parent = w.objects[plan.ObjectKey{Kind: owner.Kind, Namespace: object.GetNamespace(), Name: owner.Name}]; parent == nil || parent.GetUID() != owner.UID {
		return nil, true
	}
	return parent, true
}

func isChild(object plan.Object) bool { return metav1.GetControllerOfNoCopy(object) != nil }

func (w *world) childrenOf(parent plan.Object) (children []plan.Object) {
	for _, object := range w.objects {
		if metav1.IsControlledBy(object, parent) {
			children = append(children, object)
		}
	}
	return children
}

// collectGarbage deletes the children whose parent has gone, or is being deleted in the foreground.
func (w *world) collectGarbage() {
	for _, key := range slices.Collect(maps.Keys(w.objects)) {
		object := w.objects[key]
		if object == nil || object.GetDeletionTimestamp() != nil {
			continue
		}
		if parent, isChild := w.parentOf(object); isChild && (parent == nil || w.recordOf(parent).inForeground) {
			w.tracef("the garbage collector deletes %s", key)
			w.markDeleted(object)
		}
	}
}
