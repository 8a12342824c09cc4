// Package manifest reads Rolesync's objects from files as the API server would take them, and
// writes them back.
package manifest

import (
	"go.yaml.in/yaml/v3"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Object is an object of any of Rolesync's kinds.
type Object interface {
	metav1.Object
	runtime.Object
	Progress() *v1.Progress
}

// KeyOf names an object of any kind, connections included.
func KeyOf(object Object) plan.ObjectKey {
	switch object.(type) {
	case *v1.OrgConnection:
		return plan.ObjectKey{Kind: v1.KindOrgConnection, Namespace: object.GetNamespace(), Name: object.GetName()}
	case *v1.ClusterOrgConnection:
		return plan.ObjectKey{Kind: v1.KindClusterOrgConnection, Name: object.GetName()}
	default:
		return plan.KeyOf(object)
	}
}

// ConnectionOf returns the connection that the object goes through or, with true, is.
func ConnectionOf(object Object) (key plan.ConnectionKey, itself bool) {
	switch object.(type) {
	case *v1.OrgConnection, *v1.ClusterOrgConnection:
		return plan.ConnectionKey{Namespace: object.GetNamespace(), Name: object.GetName()}, true
	default:
		return plan.PolicyOf(object).Connection, false
	}
}

// Label is how output names an object.
func Label(key plan.ObjectKey) string {
	if key.Namespace == "" {
		return key.Kind + " " + key.Name
	}
	return key.String()
}

// Manifest is an object that fits its schema, with its defaults applied and no status.
type Manifest struct {
	Object Object
	file   string
	node   *yaml.Node
}

// Set is all that was read.
type Set struct {
	Manifests []Manifest
	// Namespaces has the labels of each Namespace among the input.
	Namespaces map[string]map[string]string
	Problems   []Problem
	// Broken are the objects that were left out for their problems.
	Broken map[plan.ObjectKey]bool
}

// Objects returns the objects in the order of the input.
func (s *Set) Objects() []Object {
	objects := make([]Object, len(s.Manifests))
	for i, manifest := range s.Manifests {
		objects[i] = manifest.Object
	}
	return objects
}
