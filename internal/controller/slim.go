package controller

import (
	"unique"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Slim is the cache's transform. It drops what the operator never reads, and with it the copy of a
// Secret's data that kubectl keeps in an annotation.
func Slim(cached any) (any, error) {
	if object, is := cached.(metav1.Object); is {
		slim(object)
	}
	return cached, nil
}

func slim(object metav1.Object) {
	object.SetManagedFields(nil)
	if ours, is := object.(plan.Dependant); is {
		// These keep their labels and annotations. An older API server, such as 1.34, takes a status
		// update without them as the end of their applier's ownership, who then cannot remove them.
		shareWords(ours)
	} else {
		object.SetAnnotations(nil)
	}
}

// shareWords has objects share one copy of the strings that most of them repeat.
func shareWords(object plan.Dependant) {
	object.SetNamespace(unique.Make(object.GetNamespace()).Value())
	finalizers, conditions := object.GetFinalizers(), object.Progress().Conditions
	for i := range finalizers {
		share(&finalizers[i])
	}
	for i := range conditions {
		share(&conditions[i].Type, &conditions[i].Reason)
		share(&conditions[i].Status)
	}
	if binding, is := object.(*v1.UserRoleBinding); is {
		spec, status := &binding.Spec, &binding.Status
		share(&spec.ConnectionRef.Name, &spec.RoleRef.Name, &status.Role, &status.Claim.Organization)
		share(&spec.ConnectionRef.Kind)
		share(&spec.RoleRef.Kind)
		share(&spec.Management)
		share(&spec.DeletionPolicy)
	}
}

func share[S ~string](words ...*S) {
	for _, word := range words {
		*word = unique.Make(*word).Value()
	}
}

// Metadata returns the object by which a core kind is watched and read without its contents.
func Metadata(kind string) *metav1.PartialObjectMetadata {
	object := &metav1.PartialObjectMetadata{}
	object.SetGroupVersionKind(corev1.SchemeGroupVersion.WithKind(kind))
	return object
}
