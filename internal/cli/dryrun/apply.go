package dryrun

import (
	"cmp"
	"reflect"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// Apply stores the objects as `kubectl apply` would. An object that admission refuses is not stored,
// and the result says why.
func (c Cluster) Apply(objects []plan.Object, now time.Time) (map[plan.ObjectKey]plan.Condition, error) {
	objects = slices.Clone(objects)
	Sort(objects)
	refused := map[plan.ObjectKey]plan.Condition{}
	for _, stated := range objects {
		key := plan.KeyOf(stated)
		object, errs, err := c.admit(stated, c.Get(key), now)
		switch {
		case err != nil:
			return nil, err
		case len(errs) > 0:
			condition := errs.Condition()
			condition.Reason = cmp.Or(condition.Reason, v1.ReasonRejected)
			refused[key] = condition
		default:
			c.Put(object)
		}
	}
	return refused, nil
}

// admit returns the object as it would be stored. old is nil for a new object.
func (c Cluster) admit(stated, old plan.Object, now time.Time) (plan.Object, plan.FieldErrors, error) {
	object := clone(stated)
	if old == nil {
		object.SetCreationTimestamp(metav1.NewTime(now))
		object.SetGeneration(1)
		return object, c.Validate(object, now).Errors, nil
	}

	structField(object, "Status").Set(structField(clone(old), "Status"))
	object.SetUID(old.GetUID())
	object.SetFinalizers(old.GetFinalizers())
	object.SetOwnerReferences(old.GetOwnerReferences())
	object.SetCreationTimestamp(old.GetCreationTimestamp())
	object.SetDeletionTimestamp(old.GetDeletionTimestamp())
	object.SetGeneration(old.GetGeneration())
	object.SetAnnotations(mergeLikeApply(old, object.GetAnnotations(), metav1.Object.GetAnnotations))
	object.SetLabels(MergedLabels(old, object.GetLabels()))
	if plan.SameSpec(old, object) {
		return object, nil, nil
	}
	object.SetGeneration(old.GetGeneration() + 1)
	errs, err := manifest.CheckUpdate(old, object)
	if len(errs) == 0 && plan.NeedsValidation(old, object) {
		errs = c.Validate(object, now).Errors
	}
	return object, errs, err
}

// Delete sets an object's deletion timestamp, and reports whether the object exists.
func (c Cluster) Delete(key plan.ObjectKey, now time.Time) bool {
	old := c.Get(key)
	if old == nil {
		return false
	}
	if plan.IsBlock(old) || key.Kind == v1.KindOrgGroup {
		// It has no finalizer.
		c.Remove(key)
		return true
	}
	object := clone(old)
	object.SetDeletionTimestamp(new(metav1.NewTime(now)))
	object.SetGeneration(old.GetGeneration() + 1)
	c.Put(object)
	return true
}

func clone(object plan.Object) plan.Object {
	return object.DeepCopyObject().(plan.Object)
}

// structField returns the object's Spec or Status, which every kind has under those names.
func structField(object plan.Object, name string) reflect.Value {
	return reflect.ValueOf(object).Elem().FieldByName(name)
}

// Unpaused returns a copy of the object as it will be once its pause is over.
func Unpaused(object plan.Object) plan.Object {
	object = clone(object)
	delete(object.GetAnnotations(), v1.AnnotationPaused)
	if set, is := object.(*v1.OrgRoleSet); is {
		set.Spec.Template.Suspend = false
	} else if suspend := structField(object, "Spec").FieldByName("Suspend"); suspend.IsValid() {
		suspend.SetBool(false)
	}
	return object
}
