package plan

import (
	"bytes"
	"cmp"
	"slices"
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

// authorOfChild names each author of the parent and its groups, since any of them can call for a child. It names
// none if the parent no longer selects the child's connection, since nothing says who removed a label.
func authorOfChild(cluster References, parent *Parent, child Object) string {
	if parent == nil || parent.Deleted() {
		return ""
	}
	selected, _ := parent.Connections(cluster)
	if key, _ := ConnectionOf(child); !slices.ContainsFunc(selected, func(connection *Connection) bool { return connection.Key == key }) {
		return ""
	}
	others := authorsOfIncluded(cluster, child)
	if rules, is := parent.rules.(groupBindingRules); is {
		for _, group := range rules.membership(cluster).groups {
			others = append(others, authorOf(group.Object))
		}
	}
	return joinAuthors(authorOf(parent.Object), others...)
}

// authorsOfIncluded is empty unless the object is a role that includes others.
func authorsOfIncluded(cluster References, object Object) (authors []string) {
	if role, is := object.(*v1.OrgRole); is {
		for _, included := range PermissionsOf(cluster, role).roles {
			authors = append(authors, authorOf(included))
		}
	}
	return authors
}

func joinAuthors(author string, others ...string) string {
	authors := slices.Compact(slices.Sorted(slices.Values(append(others, author))))
	return Clip(strings.Join(Without(authors, []string{""}), " or "), MaxAnnotation)
}
