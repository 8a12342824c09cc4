package plan

import (
	"fmt"
	"strings"
)

// Change is one field in which the backend differs from what is wanted.
type Change struct {
	Field  string
	Before string
	After  string
}

// describeChanges returns the two sides of the changes, each as one line.
func describeChanges(changes []Change) (before, after string) {
	befores, afters := make([]string, len(changes)), make([]string, len(changes))
	for i, change := range changes {
		befores[i], afters[i] = change.Field+" "+change.Before, change.Field+" "+change.After
	}
	return strings.Join(befores, "; "), strings.Join(afters, "; ")
}

// difference says in one line how the backend differs.
func difference(changes []Change) string {
	before, after := describeChanges(changes)
	return fmt.Sprintf("the backend has %s, and the spec %s", before, after)
}
