package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/text"
)

func (in *invocation) canCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "can USER PERMISSION",
		Short: "Say whether someone has a permission, and what gives it to them",
		Long: "USER is a username, an e-mail address or an ID. On Rackspace, PERMISSION may be a request.\n" +
			"Exits with 0 for yes, 1 for no, and 2 for an error or if it cannot be known.",
		Example:           "  kubectl rolesync can jane.doe dns:manage\n  kubectl rolesync can sam \"DELETE /domains/123\"",
		Args:              arguments("USER", "PERMISSION"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	output, flags := addOutput(command, formatText, formatJSON), in.addSurveyFlags(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		survey, err := flags.survey(command.Context())
		if err != nil {
			return err
		}
		user, err := survey.User(args[0])
		if err != nil {
			return err
		}
		permission, err := survey.Permission(args[1])
		if err != nil {
			return err
		}
		answer, err := survey.Can(command.Context(), user, permission)
		if err != nil {
			return err
		}
		in.progress.Clear()
		if output.format != formatJSON {
			printAnswer(in.stdout, answer)
		} else if err := text.WriteJSON(in.Out, answer); err != nil {
			return err
		}
		switch answer.Condition {
		case access.Yes:
			return nil
		case access.No:
			return errFinding
		default:
			return errors.New("the backend does not show the permissions of that role; use a credential that can read them")
		}
	}
	return command
}

func printAnswer(out *text.Printer, answer access.Answer) {
	switch answer.Condition {
	case access.Yes:
		out.Line(text.Green, "yes: %s has %s", answer.User, answer.Permission)
	case access.No:
		out.Line(text.Red, "no: %s does not have %s", answer.User, answer.Permission)
	default:
		out.Line(text.Yellow, "unknown: %s may have %s", answer.User, answer.Permission)
	}
	relation := "through"
	if answer.Condition == access.No {
		relation = "not through"
	}
	for _, grant := range answer.Grants {
		out.Line(text.Normal, "  %s role %s (%s)", relation, grant.Role, grant.Source())
	}
	if len(answer.Grants) == 0 {
		out.Line(text.Normal, "  they hold no role")
	}
}
