package plan

import (
	"bytes"
	"cmp"
	"strings"
	"unique"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// ociRevision is the annotation for a Git revision that other tools use.
const ociRevision = "org.opencontainers.image.revision"

// KeepAuthor notes who last wrote the spec, for an object whose managedFields are dropped to save memory. That is
// the Git revision which the object names, or the field manager if there is none or the spec has been edited since.
// It uses selfLink, which the API server neither fills in nor stores.
func KeepAuthor(object Object, managers []metav1.ManagedFieldsEntry) {
	ofSpec := lastManagerOf("spec", managers)
	author := ofSpec.Manager
	if annotation, revision := revisionOf(object); revision != "" {
		// Times are to the second, so within one second the revision counts.
		if ofRevision := lastManagerOf(annotation, managers); ofRevision.Manager == ofSpec.Manager || !ofRevision.Time.Before(ofSpec.Time) {
			author = revision
		}
	}
	object.SetSelfLink(unique.Make(author).Value())
}

func lastManagerOf(field string, managers []metav1.ManagedFieldsEntry) (last metav1.ManagedFieldsEntry) {
	key := []byte(`"f:` + field + `"`)
	for _, entry := range managers {
		if entry.FieldsV1 != nil && bytes.Contains(entry.FieldsV1.GetRawBytes(), key) && !entry.Time.Before(last.Time) {
			last = entry
		}
	}
	return last
}

func revisionOf(object Object) (annotation, revision string) {
	for _, annotation := range []string{v1.AnnotationRevision, ociRevision} {
		if revision := strings.TrimSpace(object.GetAnnotations()[annotation]); revision != "" {
			return annotation, revision
		}
	}
	return "", ""
}

// authorOf is what KeepAuthor has noted, or else the Git revision.
func authorOf(object Object) string {
	_, revision := revisionOf(object)
	return Clip(cmp.Or(object.GetSelfLink(), revision), MaxAnnotation)
}
