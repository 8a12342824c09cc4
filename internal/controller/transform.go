package controller

import (
	"unique"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/lru"

	"github.com/rolesync/rolesync/internal/plan"
)

// Transform is the cache's transform. It drops what the operator never reads, and with it the copy of a
// Secret's data that kubectl keeps in an annotation.
func Transform(cached any) (any, error) {
	if object, is := cached.(metav1.Object); is {
		trim(object)
	}
	return cached, nil
}

func trim(object metav1.Object) {
	managers := object.GetManagedFields()
	object.SetManagedFields(nil)
	if ours, is := object.(plan.Object); is {
		if len(managers) > 0 {
			plan.KeepAuthor(ours, managers)
		}
		// These keep their labels and annotations. On an older API server, such as 1.34, a status
		// update without them ends the applier's ownership, and the applier can no longer remove them.
		internStrings(ours)
		if _, isChild := plan.ParentOf(ours); isChild {
			ours.SetLabels(sharedMap(ours.GetLabels()))
			ours.SetAnnotations(sharedMap(ours.GetAnnotations()))
		}
	} else {
		object.SetAnnotations(nil)
	}
}

// singleEntryMaps are the labels and annotations that a parent's children all repeat.
var singleEntryMaps = lru.New(1024)

// sharedMap returns an equal map, which other cached objects may have too. A map takes 300 bytes even for one entry.
func sharedMap(own map[string]string) map[string]string {
	if len(own) != 1 {
		return own
	}
	var entry [2]string
	for key, value := range own {
		entry = [2]string{key, value}
	}
	if shared, found := singleEntryMaps.Get(entry); found {
		return shared.(map[string]string)
	}
	singleEntryMaps.Add(entry, own)
	return own
}

// internStrings has objects share one copy of the strings that most of them repeat.
func internStrings(object plan.Object) {
	object.SetNamespace(unique.Make(object.GetNamespace()).Value())
	finalizers, owners, conditions := object.GetFinalizers(), object.GetOwnerReferences(), object.Progress().Conditions
	for i := range finalizers {
		intern(&finalizers[i])
	}
	for i := range owners {
		intern(&owners[i].APIVersion, &owners[i].Kind, &owners[i].Name)
		intern(&owners[i].UID)
	}
	for i := range conditions {
		intern(&conditions[i].Type, &conditions[i].Reason)
		intern(&conditions[i].Status)
	}
	for _, kind := range managedKinds {
		if kind.internStrings != nil && kind.name == plan.KeyOf(object).Kind {
			kind.internStrings(object)
		}
	}
}

func intern[S ~string](values ...*S) {
	for _, value := range values {
		*value = unique.Make(*value).Value()
	}
}

// Metadata returns the object by which a core kind is watched and read without its contents.
func Metadata(kind string) *metav1.PartialObjectMetadata {
	object := &metav1.PartialObjectMetadata{}
	object.SetGroupVersionKind(corev1.SchemeGroupVersion.WithKind(kind))
	return object
}
