// Package manifest reads Rolesync's objects from files as the API server would take them, and
// writes them back.
package manifest

import (
	"go.yaml.in/yaml/v3"

	"github.com/rolesync/rolesync/internal/plan"
)

// Manifest is an object that fits its schema, with its defaults applied and no status.
type Manifest struct {
	Object plan.Object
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
func (s *Set) Objects() []plan.Object {
	objects := make([]plan.Object, len(s.Manifests))
	for i, manifest := range s.Manifests {
		objects[i] = manifest.Object
	}
	return objects
}
