package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/text"
)

func (a *app) reportCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "report",
		Short:   "Write an access review: people against permissions",
		Long:    "Review everyone's access in every organization, with unmanaged grants, temporary access and unused roles marked.",
		Example: "  kubectl rolesync report -o html > review.html",
		Args:    exactArgs(),
	}
	output := addOutput(command, formatTable, formatCSV, formatJSON, formatHTML)
	a.runWithReview(command, withKeys, func(ctx context.Context, r review, _ []string) error {
		reports := make([]access.Report, len(r.sessions))
		err := r.ask(func(i int, reviewer access.Reviewer) (err error) {
			reports[i], err = reviewer.Report(ctx)
			return err
		})
		if err != nil {
			return err
		}
		switch report := access.JoinReports(r.described(), reports); output.format {
		case formatCSV:
			err = report.WriteCSV(a.Out)
		case formatJSON:
			err = text.WriteJSON(a.Out, report)
		case formatHTML:
			err = report.WriteHTML(a.Out)
		default:
			report.Print(a.stdout)
		}
		return cmp.Or(err, r.unread())
	})
	return command
}
