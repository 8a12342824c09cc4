package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/past"
)

func (a *app) historyCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "history [USER]",
		Short: "List the recorded changes of access, with their causes and authors",
		Long: "List every change of access that the operator has made or seen. USER is a username, an e-mail address or an ID.\n" +
			"It reads only the cluster's AccessLogs, or files that were saved with -o json.",
		Example: "  kubectl rolesync history jane.doe --since 30d\n" +
			"  kubectl rolesync history --role admin -A -o html > admins.html\n" +
			"  kubectl rolesync history -o json > history.json",
		Args: func(command *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return exactArgs("USER")(command, args)
		},
		ValidArgsFunction: completeWith(a.personNames),
	}
	f, flags := &orgFlags{app: a, command: command}, command.Flags()
	f.addConnectionFlag(manyConnectionsUsage)
	f.addAllNamespacesFlag()
	paths := flags.StringArrayP("filename", "f", nil, "Use no cluster, but a file that was saved with -o json, or - for standard input; may be repeated")
	role := flags.String("role", "", "Show only the grants, revocations and edits of this role")
	since, until := a.addTime(command, "since", "Show no earlier change"), a.addTime(command, "until", "Show no later change")
	output := addOutput(command, formatTable, formatJSON, formatCSV, formatHTML)

	command.RunE = func(command *cobra.Command, args []string) error {
		filter := past.Filter{User: strings.TrimSpace(cmp.Or(args...)), Role: strings.TrimSpace(*role), Since: since.first, Until: until.last}
		switch {
		case len(args) > 0 && filter.User == "":
			return errors.New("USER is empty; give a username, an e-mail address or an ID")
		case flags.Changed("role") && filter.Role == "":
			return errors.New("--role is empty; give a role's name")
		case since.first.After(a.now):
			return errors.New("--since is in the future")
		case until.given() && filter.Until.Before(filter.Since):
			return errors.New("--until is before --since; an age counts back from now, so the greater one goes with --since")
		}
		found, err := f.readHistory(command.Context(), *paths)
		if err != nil {
			return err
		}
		timeline, err := past.NewTimeline(found.sources, filter, a.Drivers)
		if a.warnOfDamage(found.sources); err != nil {
			return err
		}
		return cmp.Or(a.writeTimeline(timeline, output.format), timeline.Unread())
	}
	return command
}

func (a *app) warnOfDamage(sources []*past.Source) {
	for _, source := range sources {
		a.warn(source.Damage)
	}
}

func (a *app) writeTimeline(timeline past.Timeline, format string) error {
	switch format {
	case formatJSON:
		out := &countingWriter{Writer: a.Out}
		err := timeline.WriteJSON(out)
		if out.written > manifest.MaxFileSize {
			a.warn([]string{fmt.Sprintf("this is past the limit of %d MiB for -f; %s", manifest.MaxFileSize>>20, shrinkExport)})
		}
		return err
	case formatCSV:
		return timeline.WriteCSV(a.Out)
	case formatHTML:
		return timeline.WriteHTML(a.Out)
	default:
		timeline.Print(a.stdout)
		return nil
	}
}

type countingWriter struct {
	io.Writer
	written int
}

func (w *countingWriter) Write(content []byte) (int, error) {
	w.written += len(content)
	return w.Writer.Write(content)
}
