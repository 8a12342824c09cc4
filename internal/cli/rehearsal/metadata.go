package rehearsal

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// mergedAnnotations keeps what was set by hand, such as a pause, as an apply does.
func mergedAnnotations(old, stated metav1.Object) map[string]string {
	merged := map[string]string{}
	// An object with no version is from a manifest, and so are all its annotations.
	if old.GetResourceVersion() != "" {
		maps.Copy(merged, old.GetAnnotations())
		maps.DeleteFunc(merged, func(key, _ string) bool { return wasApplied(old, key) })
	}
	maps.Copy(merged, stated.GetAnnotations())
	return merged
}

// wasApplied reports whether an apply, on the client or the server, set the annotation.
func wasApplied(object metav1.Object, key string) bool {
	var last metav1.PartialObjectMetadata
	if json.Unmarshal([]byte(object.GetAnnotations()[corev1.LastAppliedConfigAnnotation]), &last) == nil &&
		metav1.HasAnnotation(last.ObjectMeta, key) {
		return true
	}
	return slices.ContainsFunc(object.GetManagedFields(), func(entry metav1.ManagedFieldsEntry) bool {
		if entry.Operation != metav1.ManagedFieldsOperationApply || entry.FieldsV1 == nil {
			return false
		}
		owned, err := entry.FieldsV1.MarshalJSON()
		return err == nil && bytes.Contains(owned, []byte(`"f:`+key+`"`))
	})
}
