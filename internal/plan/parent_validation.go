package plan

import (
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// maxConnectionWarnings keeps a selector of many connections from filling the terminal.
const maxConnectionWarnings = 5

// validateParent checks one child on each connection. It refuses the parent only if every connection would
// refuse the child, since one connection must not hold up the others. inParent turns a text that begins
// with a child's field into one about the parent's, or into "" to drop it.
func (a Admission) validateParent(parent *Parent, sample member, inParent func(string) string) (validation Validation) {
	connections, problem := parent.Connections(a.References)
	switch {
	case problem.Reason == v1.ReasonInvalidSelector:
		validation.Errors.add("spec.connectionSelector", problem.Reason, "%s", strings.TrimPrefix(problem.Message, "spec.connectionSelector "))
	case problem.Reason != "" && parent.selector == nil:
		validation.warn("spec.connectionRef: %s", problem.Message)
	case problem.Reason != "":
		validation.warn("%s", problem.Message)
	case len(connections) == 0:
		validation.warn("%s", parent.NothingSelected().Message)
	}
	// With no connection, the checks that need none are still made.
	names := []string{""}
	if len(connections) > 0 {
		names = names[:0]
		for _, connection := range connections {
			names = append(names, connection.Key.Name)
		}
	}

	var refusals []FieldErrors
	var refusing []string
	for _, name := range names {
		wanted := parent.wantedChild(a.References, sample, name)
		if sample.window == always {
			// An extension of the parent's expiresAt counts from when its children began.
			wanted.SetCreationTimestamp(parent.Object.GetCreationTimestamp())
		}
		child := a.Validate(wanted)
		for _, warning := range child.Warnings {
			if warning = inParent(warning); warning != "" && !strings.HasPrefix(warning, "spec.connectionRef") &&
				!slices.Contains(validation.Warnings, warning) && len(validation.Warnings) < maxConnectionWarnings {
				validation.Warnings = append(validation.Warnings, warning)
			}
		}
		for i := range child.Errors {
			if field := inParent(child.Errors[i].Field); field != "" {
				child.Errors[i].Field = field
			}
		}
		// Nothing can be said yet about whether a role is on the same connection.
		if len(child.Errors) > 0 && (name != "" || !child.Errors.has(v1.ReasonRoleNotReady)) {
			refusals, refusing = append(refusals, child.Errors), append(refusing, name)
		}
	}
	if len(refusals) == len(names) {
		validation.Errors = append(validation.Errors, refusals[0]...)
	} else if len(refusals) > 0 {
		validation.warn("this has no effect on the connections %s; on %q: %s", QuoteNames(refusing), refusing[0], refusals[0].Condition().Message)
	}
	return validation
}
