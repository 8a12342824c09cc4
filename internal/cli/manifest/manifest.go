// Package manifest reads Rolesync's objects from files, with the API server's defaults and schema
// checks, and writes them back.
package manifest

import "github.com/rolesync/rolesync/internal/plan"

// Manifest is an object that fits its schema, with its defaults applied and no status.
type Manifest struct {
	Object plan.Object
	place  place
}

// Set is everything that was read from the input.
type Set struct {
	Manifests []Manifest
	// Namespaces has the labels of each Namespace among the input.
	Namespaces map[string]map[string]string
	Problems   []Problem
	// Warnings are about objects that only some ways of applying accept.
	Warnings []Problem
	// Broken are the objects that were left out because they have problems.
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
