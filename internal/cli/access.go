package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
)

func (a *app) whoCanCommand() *cobra.Command {
	command := &cobra.Command{
		Use:               "who-can PERMISSION",
		Short:             "List everyone who has a permission, and what gives it to them",
		Long:              "List everyone who has a permission now. On Rackspace, PERMISSION may be a request.",
		Example:           "  kubectl rolesync who-can domains:delete",
		Args:              exactArgs("PERMISSION"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	output := addOutput(command, formatTable, formatJSON)
	a.runWithReviewer(command, withoutKeys, func(ctx context.Context, reviewer access.Reviewer, args []string) error {
		permission, err := reviewer.Permission(args[0])
		if err != nil {
			return err
		}
		answers, err := reviewer.WhoCan(ctx, permission)
		if err != nil {
			return err
		}
		a.progress.Clear()
		defer a.noteLimits(reviewer)
		if output.format == formatJSON {
			return text.WriteJSON(a.Out, answers)
		}
		printAnswers(a.stdout, permission, answers)
		return nil
	})
	return command
}

// noteLimits uses standard error, so that standard output stays the answer alone.
func (a *app) noteLimits(reviewer access.Reviewer) {
	a.stderr.Line(text.Normal, "API keys can hold access too, and are not listed.")
	for _, limit := range reviewer.NotCovered() {
		a.stderr.Line(text.Normal, "Not covered: %s", limit)
	}
}

func printAnswers(out *text.Printer, permission string, answers []access.Answer) {
	if len(answers) == 0 {
		out.Line(text.Normal, "Nobody has %s.", permission)
		return
	}
	rows := [][]string{{"PERSON", "ROLE", "SOURCE"}}
	if answers[0].NeedsZone {
		rows[0] = append(rows[0], "ZONES")
	}
	for _, answer := range answers {
		for _, grant := range answer.Grants {
			role := grant.Role
			if answer.Verdict == access.Unknown {
				role += " (perhaps: " + answer.Doubt() + ")"
			}
			row := []string{answer.User, role, grant.Source()}
			if answer.Disabled {
				row[0] += " (disabled)"
			}
			if answer.NeedsZone {
				row = append(row, answer.Where())
			}
			rows = append(rows, row)
		}
	}
	out.Table(rows)
}

func (a *app) canCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "can USER PERMISSION",
		Short: "Say whether someone has a permission, and what gives it to them",
		Long: "USER is a username, an e-mail address or an ID. On Rackspace, PERMISSION may be a request.\n" +
			"Exits with 0 for yes, 1 for no, and 2 for an error or if it cannot be known.",
		Example:           "  kubectl rolesync can jane.doe dns:manage\n  kubectl rolesync can sam \"DELETE /domains/123\"",
		Args:              exactArgs("USER", "PERMISSION"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	output := addOutput(command, formatText, formatJSON)
	a.runWithReviewer(command, withoutKeys, func(ctx context.Context, reviewer access.Reviewer, args []string) error {
		user, err := reviewer.User(args[0])
		if err != nil {
			return err
		}
		permission, err := reviewer.Permission(args[1])
		if err != nil {
			return err
		}
		answer, err := reviewer.Can(ctx, user, permission)
		if err != nil {
			return err
		}
		a.progress.Clear()
		if output.format != formatJSON {
			printAnswer(a.stdout, answer)
		} else if err := text.WriteJSON(a.Out, answer); err != nil {
			return err
		}
		switch answer.Verdict {
		case access.Yes:
			return nil
		case access.No:
			a.noteLimits(reviewer)
			return errFinding
		default:
			if reviewer.ScopesError != nil && answer.NeedsZone && !answer.AllZones {
				return fmt.Errorf("their zones are not known: %w", reviewer.ScopesError)
			}
			return errors.New("the backend does not show the permissions of that role; use a credential that can read them")
		}
	})
	return command
}

func printAnswer(out *text.Printer, answer access.Answer) {
	switch answer.Verdict {
	case access.Yes:
		out.Line(text.Green, "yes: %s has %s", answer.User, answer.Permission)
	case access.No:
		out.Line(text.Red, "no: %s does not have %s", answer.User, answer.Permission)
	default:
		out.Line(text.Yellow, "unknown: %s may have %s", answer.User, answer.Permission)
	}
	relation := "through"
	if answer.Verdict == access.No {
		relation = "not through"
	}
	for _, grant := range answer.Grants {
		out.Line(text.Normal, "  %s role %s (%s)", relation, grant.Role, grant.Source())
	}
	if len(answer.Grants) == 0 {
		out.Line(text.Normal, "  they hold no role")
	}
	if answer.NeedsZone {
		out.Line(text.Normal, "  where: %s", answer.Where())
	}
	for _, role := range answer.ManagerRoles {
		out.Line(text.Yellow, "  they also hold %s (%s)", role, answer.ManagerSource())
	}
	if answer.Disabled {
		out.Line(text.Yellow, "  their login is disabled")
	}
}

func (a *app) reportCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "report",
		Short:   "Write an access review: people against permissions",
		Long:    "Review everyone's access, with unmanaged grants, temporary access and unused roles marked.",
		Example: "  kubectl rolesync report -o html > review.html",
		Args:    exactArgs(),
	}
	output := addOutput(command, formatTable, formatCSV, formatJSON, formatHTML)
	a.runWithReviewer(command, withKeys, func(ctx context.Context, reviewer access.Reviewer, _ []string) error {
		report, err := reviewer.Report(ctx)
		if err != nil {
			return err
		}
		a.progress.Clear()
		switch output.format {
		case formatCSV:
			return report.WriteCSV(a.Out)
		case formatJSON:
			return text.WriteJSON(a.Out, report)
		case formatHTML:
			return report.WriteHTML(a.Out)
		default:
			report.Print(a.stdout)
			return nil
		}
	})
	return command
}

const manifestsInForce = "With --backend, the manifests that are in force"

var errManifestsWithCluster = errors.New("-f needs --backend; with a cluster, the bindings are read from there")

// runWithReviewer adds the flags that who-can, can and report share, and makes the command read the
// organization before it calls run.
func (a *app) runWithReviewer(command *cobra.Command, keys keyListing, run func(context.Context, access.Reviewer, []string) error) {
	f, paths := a.addOrgFlags(command), addFilenames(command, manifestsInForce)
	command.RunE = func(command *cobra.Command, args []string) error {
		s, err := f.openInForce(command.Context(), *paths)
		if err != nil {
			return err
		}
		return run(command.Context(), s.reviewer(command.Context(), keys, len(*paths) > 0 || !f.withoutCluster()), args)
	}
}

// openInForce reads the organization, with the objects of the cluster or else those at the paths.
func (f *orgFlags) openInForce(ctx context.Context, paths []string) (*session, error) {
	if len(paths) > 0 && !f.withoutCluster() {
		return nil, errManifestsWithCluster
	}
	namespace, err := f.namespace()
	if err != nil {
		return nil, err
	}
	current, err := f.readValid(paths, namespace)
	if err != nil {
		return nil, err
	}
	if len(paths) > 0 && len(current.Manifests) == 0 {
		return nil, errNoObjects
	}
	s, err := f.open(ctx, namespace, current, &manifest.Set{})
	if err != nil {
		return nil, err
	}
	if err := s.warnOfOtherConnections(current.Objects()); err != nil {
		return nil, err
	}
	f.progress.Clear()
	f.warn(s.warnings)
	return s, nil
}
