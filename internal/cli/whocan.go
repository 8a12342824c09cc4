package cli

import (
	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/text"
)

func (in *invocation) whoCanCommand() *cobra.Command {
	command := &cobra.Command{
		Use:               "who-can PERMISSION",
		Short:             "List everyone who has a permission, and what gives it to them",
		Long:              "List everyone who has a permission now. On Rackspace, PERMISSION may be a request.",
		Example:           "  kubectl rolesync who-can domains:delete",
		Args:              arguments("PERMISSION"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	output, flags := addOutput(command, formatTable, formatJSON), in.addSurveyFlags(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		survey, err := flags.survey(command.Context())
		if err != nil {
			return err
		}
		permission, err := survey.Permission(args[0])
		if err != nil {
			return err
		}
		answers, err := survey.WhoCan(command.Context(), permission)
		if err != nil {
			return err
		}
		in.progress.Clear()
		if output.format == formatJSON {
			return text.WriteJSON(in.Out, answers)
		}
		printAnswers(in.stdout, permission, answers)
		in.stderr.Line(text.Normal, "API keys can hold access too, and are not listed.")
		return nil
	}
	return command
}

func printAnswers(out *text.Printer, permission string, answers []access.Answer) {
	if len(answers) == 0 {
		out.Line(text.Normal, "Nobody has %s.", permission)
		return
	}
	rows := [][]string{{"PERSON", "ROLE", "SOURCE"}}
	for _, answer := range answers {
		for _, grant := range answer.Grants {
			role := grant.Role
			if answer.Condition == access.Unknown {
				role += " (perhaps: its permissions cannot be read)"
			}
			rows = append(rows, []string{answer.User, role, grant.Source()})
		}
	}
	out.Table(rows)
}
