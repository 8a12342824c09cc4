package dryrun

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// MergedLabels returns an object's labels after a manifest with the stated labels is applied.
func MergedLabels(old metav1.Object, stated map[string]string) map[string]string {
	return mergeLikeApply(old, stated, metav1.Object.GetLabels)
}

// mergeLikeApply merges labels or annotations as `kubectl apply` does: those that were set by hand,
// such as a pause, are kept.
func mergeLikeApply(old metav1.Object, stated map[string]string, of func(metav1.Object) map[string]string) map[string]string {
	all := map[string]string{}
	// An object with no resourceVersion came from a manifest, so nothing on it was set by hand.
	if old.GetResourceVersion() != "" {
		maps.Copy(all, of(old))
		maps.DeleteFunc(all, func(key, _ string) bool { return wasApplied(old, key, of) })
	}
	maps.Copy(all, stated)
	return all
}

// wasApplied reports whether an apply, on the client or the server, set the key.
func wasApplied(object metav1.Object, key string, of func(metav1.Object) map[string]string) bool {
	var last metav1.PartialObjectMetadata
	if json.Unmarshal([]byte(object.GetAnnotations()[corev1.LastAppliedConfigAnnotation]), &last) == nil {
		if _, applied := of(&last)[key]; applied {
			return true
		}
	}
	return slices.ContainsFunc(object.GetManagedFields(), func(entry metav1.ManagedFieldsEntry) bool {
		if entry.Operation != metav1.ManagedFieldsOperationApply || entry.FieldsV1 == nil {
			return false
		}
		owned, err := entry.FieldsV1.MarshalJSON()
		return err == nil && bytes.Contains(owned, []byte(`"f:`+key+`"`))
	})
}
