package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
)

func (a *app) whoCanCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "who-can PERMISSION...",
		Short: "List everyone who has a permission, and what gives it to them",
		Long: "List everyone who has a permission now, in any organization. With several permissions, list those who have\n" +
			"all of them; accounts with the same e-mail address count as one person. On Rackspace, PERMISSION may be a request.",
		Example: "  kubectl rolesync who-can domains:delete\n  kubectl rolesync who-can dns:manage billing:manage -A\n" +
			"  kubectl rolesync who-can dns:delete --at 30d",
		Args: func(command *cobra.Command, args []string) error {
			return exactArgs("PERMISSION")(command, args[:min(len(args), 1)])
		},
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	output := addOutput(command, formatTable, formatJSON)
	a.runWithReview(command, withoutKeys, func(ctx context.Context, r review, args []string) error {
		var lists [][]access.Answer
		var permissions []string
		for _, typed := range args {
			permission, list, err := r.whoCan(ctx, typed)
			if err != nil {
				return err
			}
			if !slices.Contains(permissions, permission) {
				permissions, lists = append(permissions, permission), append(lists, list)
			}
		}
		answers := access.HavingAll(lists)
		if len(answers) == 0 {
			r.warnIfMayLackShared()
		}
		defer r.noteNotCovered()
		if len(lists) > 1 && r.several() && slices.ContainsFunc(slices.Concat(lists...), func(answer access.Answer) bool { return answer.Email == "" }) {
			a.stderr.Line(text.Normal, "Not covered: Accounts without an e-mail address are not matched with those in other organizations.")
		}
		switch {
		case output.format == formatJSON:
			return cmp.Or(text.WriteJSON(a.Out, answers), r.unread())
		case len(answers) > 0:
			printAnswers(a.stdout, answers, len(lists) > 1)
		case r.unread() == nil && !r.at.IsZero():
			a.stdout.Line(text.Normal, "Nobody had %s at %s.", strings.Join(permissions, " and "), history.Timestamp(r.at))
		case r.unread() == nil:
			a.stdout.Line(text.Normal, "Nobody has %s.", strings.Join(permissions, " and "))
		}
		return r.unread()
	})
	return command
}

// whoCan returns the permission as the first backend that has it spells it, and the answers of all.
func (r review) whoCan(ctx context.Context, typed string) (string, []access.Answer, error) {
	spellings, err := r.permission(typed)
	if err != nil {
		return "", nil, err
	}
	answers := make([][]access.Answer, len(r.sessions))
	err = r.ask(func(i int, reviewer access.Reviewer) error {
		if spellings[i] == "" {
			return nil
		}
		found, err := reviewer.WhoCan(ctx, spellings[i])
		if err != nil {
			return err
		}
		for j := range found {
			found[j].Connection = r.connection(i)
		}
		answers[i] = found
		return nil
	})
	all := slices.Concat(answers...)
	slices.SortStableFunc(all, func(a, b access.Answer) int { return cmp.Compare(strings.ToLower(a.User), strings.ToLower(b.User)) })
	return cmp.Or(spellings...), all, err
}

// printAnswers has only the columns that say something.
func printAnswers(out *text.Printer, answers []access.Answer, severalPermissions bool) {
	var rows [][]string
	hasZones := slices.ContainsFunc(answers, func(answer access.Answer) bool { return answer.NeedsZone })
	add := func(person, connection, permission, role, source, zones string) {
		row := []string{person}
		if answers[0].Connection != "" {
			row = append(row, connection)
		}
		if severalPermissions {
			row = append(row, permission)
		}
		if row = append(row, role, source); hasZones {
			row = append(row, zones)
		}
		rows = append(rows, row)
	}
	add("PERSON", "CONNECTION", "PERMISSION", "ROLE", "SOURCE", "ZONES")
	for _, answer := range answers {
		person, perhaps, zones := answer.User, "", ""
		if answer.Disabled {
			person += " (disabled)"
		}
		if answer.Verdict == access.Unknown {
			perhaps = fmt.Sprintf(" (perhaps: %s)", answer.WhyUnknown())
		}
		if answer.NeedsZone {
			zones = answer.Where()
		}
		for _, grant := range answer.Grants {
			add(person, answer.Connection, answer.Permission, grant.Role+perhaps, grant.Source(), zones)
		}
	}
	out.Table(rows)
}
