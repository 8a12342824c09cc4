package dryrun

import (
	"cmp"
	"reflect"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// Apply stores the objects as `kubectl apply` would. It returns why admission refuses those that
// it does; they stay as they were.
func (c Cluster) Apply(objects []plan.Object, now time.Time) (map[plan.ObjectKey]plan.Condition, error) {
	objects = slices.Clone(objects)
	Sort(objects)
	refused := map[plan.ObjectKey]plan.Condition{}
	for _, stated := range objects {
		key := plan.KeyOf(stated)
		object, faults, err := c.admit(stated, c.Get(key), now)
		switch {
		case err != nil:
			return nil, err
		case len(faults) > 0:
			verdict := faults.Condition()
			verdict.Reason = cmp.Or(verdict.Reason, v1.ReasonRejected)
			refused[key] = verdict
		default:
			c.Put(object)
		}
	}
	return refused, nil
}

// admit returns the object as it would be stored. There may be no old one.
func (c Cluster) admit(stated, old plan.Object, now time.Time) (plan.Object, plan.FieldErrors, error) {
	object := clone(stated)
	if old == nil {
		object.SetCreationTimestamp(metav1.NewTime(now))
		object.SetGeneration(1)
		return object, c.Validate(object, now).Errors, nil
	}

	part(object, "Status").Set(part(clone(old), "Status"))
	object.SetCreationTimestamp(old.GetCreationTimestamp())
	object.SetDeletionTimestamp(old.GetDeletionTimestamp())
	object.SetGeneration(old.GetGeneration())
	object.SetAnnotations(merged(old, object.GetAnnotations(), metav1.Object.GetAnnotations))
	if equality.Semantic.DeepEqual(part(old, "Spec").Interface(), part(object, "Spec").Interface()) {
		return object, nil, nil
	}
	object.SetGeneration(old.GetGeneration() + 1)
	faults, err := manifest.CheckUpdate(old, object)
	if len(faults) == 0 && plan.NeedsValidation(old, object) {
		faults = c.Validate(object, now).Errors
	}
	return object, faults, err
}

// Delete asks for the deletion of an object, and reports whether there is one.
func (c Cluster) Delete(key plan.ObjectKey, now time.Time) bool {
	old := c.Get(key)
	if old == nil {
		return false
	}
	object := clone(old)
	object.SetDeletionTimestamp(new(metav1.NewTime(now)))
	object.SetGeneration(old.GetGeneration() + 1)
	c.Put(object)
	return true
}

func clone(object plan.Object) plan.Object {
	copied, _ := object.DeepCopyObject().(plan.Object)
	return copied
}

// part is the Spec or Status, which all five kinds have under those names.
func part(object plan.Object, name string) reflect.Value {
	return reflect.ValueOf(object).Elem().FieldByName(name)
}

// Unpaused returns a copy of the object as it will be once its pause is over.
func Unpaused(object plan.Object) plan.Object {
	object = clone(object)
	delete(object.GetAnnotations(), v1.AnnotationPaused)
	part(object, "Spec").FieldByName("Suspend").SetBool(false)
	return object
}
