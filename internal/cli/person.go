package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/person"
	"github.com/rolesync/rolesync/internal/cli/text"
)

func (a *app) personCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "person NAME",
		Short: "Show one person's access in every organization, or prove that they have none",
		Long: "Read every organization now, and show the person's accounts, roles, zones and permissions.\n" +
			"NAME is a username, an e-mail address or an ID.\n" +
			"Exits with 2 if an organization cannot be read, or if NAME matches nobody.",
		Example: "  kubectl rolesync person jane.doe\n" +
			"  kubectl rolesync person jane@example.com -A --expect-none -o html > jane.html",
		Args:              exactArgs("NAME"),
		ValidArgsFunction: completeWith(a.personNames),
	}
	output, f := addOutput(command, formatText, formatJSON, formatHTML), a.addManyOrgFlags(command)
	paths := addFilenames(command, currentManifestsUsage)
	at := a.addAt(command)
	expectNone := command.Flags().Bool("expect-none", false, "Exit with 1 if the person has any access")

	command.RunE = func(command *cobra.Command, args []string) error {
		name := strings.TrimSpace(args[0])
		if name == "" {
			return errors.New("NAME is empty; give a username, an e-mail address or an ID")
		}
		search, err := f.search(command.Context(), at, *paths, *expectNone)
		if err != nil {
			return err
		}
		search.Name, search.StartedAt = name, a.now
		record := search.Run(command.Context())
		a.progress.Clear()
		if err := a.writeRecord(record, output.format); err != nil {
			return err
		}
		return exitErrorOf(record, *expectNone)
	}
	return command
}

// search lists the organizations that the flags choose.
func (f *orgFlags) search(ctx context.Context, at *timeFlag, paths []string, expectNone bool) (person.Search, error) {
	switch {
	case at.given():
		return f.searchAt(ctx, at.first, paths, expectNone)
	case f.withoutCluster() && f.allNamespaces:
		return person.Search{}, errors.New("--all-namespaces needs a cluster; leave out --backend")
	case f.withoutCluster():
		return f.searchWithoutCluster(ctx, paths)
	case len(paths) > 0:
		return person.Search{}, errManifestsWithCluster
	default:
		return f.searchCluster(ctx)
	}
}

func (f *orgFlags) searchWithoutCluster(ctx context.Context, paths []string) (person.Search, error) {
	all, err := f.openCurrent(ctx, paths)
	if err != nil {
		return person.Search{}, err
	}
	search := person.Search{Sources: make([]person.Source, len(all.sessions)), Cluster: all.cluster, Searched: "only the connections of the input and the flags"}
	inParallel(all.sessions, func(i int, s *session) { search.Sources[i] = s.source(ctx, len(paths) > 0) })
	if len(all.sessions) == 1 {
		search.Searched = "only " + all.sessions[0].backend + " at " + all.sessions[0].url
	}
	if len(paths) == 0 {
		search.NotCovered = []string{"No cluster or manifests were read, so the objects that name the person are not known."}
	}
	return search, nil
}

func (a *app) writeRecord(record person.Record, format string) error {
	switch format {
	case formatJSON:
		return text.WriteJSON(a.Out, record)
	case formatHTML:
		return record.WriteHTML(a.Out)
	default:
		record.Print(a.stdout)
		return nil
	}
}

// exitErrorOf lets access that was found outrank an organization that was not read, which could not change that answer.
func exitErrorOf(record person.Record, expectNone bool) error {
	switch {
	case expectNone && record.Result == person.Access:
		return errFinding
	case record.Unread() > 0:
		return fmt.Errorf("the record is incomplete: %s could not be read in full", text.Count(record.Unread(), "organization", "organizations"))
	case record.Result == person.NotFound:
		return errors.New(strings.TrimSuffix(record.Conclusion, "."))
	default:
		return nil
	}
}
