package cli

import (
	"strconv"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

func (o overview) show(out *text.Printer) {
	if o.Objects == 0 {
		out.Line(text.Normal, "There are no Rolesync objects here; try --namespace or --all-namespaces.")
		return
	}
	number := func(count *int32) string {
		if count == nil {
			return "-"
		}
		return strconv.Itoa(int(*count))
	}
	rows := [][]string{{"CONNECTION", "BACKEND", "MODE", "READY", "REASON", "USERS", "UNMANAGED GRANTS"}}
	for _, c := range o.Connections {
		rows = append(rows, []string{c.Object, string(c.Backend), c.Mode, string(c.Ready), c.Reason, number(c.Users), number(c.UnmanagedGrants)})
	}
	out.Table(rows)
	for _, warning := range o.Warnings {
		out.Line(text.Yellow, "%s", warning)
	}

	o.showNotReady(out)
	out.Blank()
	out.Line(text.Bold, "%d of %s Ready.", o.Objects-len(o.NotReady), text.Count(o.Objects, "object", "objects"))
}

// showNotReady groups the objects by message, because one outage gives them all the same message. A parent that
// lists its children speaks for them, since it may have thousands.
func (o overview) showNotReady(out *text.Printer) {
	children := map[string]int{}
	for _, state := range o.NotReady {
		if len(state.Children) > 0 {
			children[state.Object] = 0
		}
	}
	var causes []plan.Condition
	affected := map[plan.Condition][]objectState{}
	for _, state := range o.NotReady {
		if _, listed := children[state.Parent]; listed {
			children[state.Parent]++
			continue
		}
		cause := plan.Condition{Reason: state.Reason, Message: state.Message}
		if affected[cause] == nil {
			causes = append(causes, cause)
		}
		affected[cause] = append(affected[cause], state)
	}
	for _, cause := range causes {
		out.Blank()
		out.Line(text.Red, "%s: %s", cause.Reason, cause.Message)
		for _, state := range affected[cause] {
			out.Line(text.Normal, "  %s", state.Object)
			showChildren(out, state.Children, children[state.Object])
		}
	}
}

// showChildren is given how many of the parent's children are not Ready in all.
func showChildren(out *text.Printer, listed []v1.ChildProblem, notReady int) {
	for _, child := range listed {
		out.Line(text.Normal, "    %s: %s: %s", strings.TrimSpace(child.Member+" on "+child.Connection), child.Reason, child.Message)
	}
	if notReady > len(listed) {
		out.Line(text.Normal, "    %d of its children are not Ready; -o json lists them all", notReady)
	}
}
