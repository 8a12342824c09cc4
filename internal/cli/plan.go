package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
)

// change is the input of a plan: the manifests before and after.
type change struct {
	input, base *manifest.Set
	prune       bool
	namespace   string
}

func (a *app) planCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "plan -f PATH",
		Short: "Show who would gain and lose what if the manifests were applied",
		Long: "Show the changes to roles, the permissions that each person gains and loses, and what would be refused,\n" +
			"in every organization that the manifests reach.\n" +
			"Exits with 0 for no change, 1 for changes or refusals, and 2 for an error or an organization that cannot be read.",
		Example: "  kubectl rolesync plan -f access/ --prune\n" +
			"  kubectl rolesync plan -f access/ --base ../main/access --backend OpusDNS -o markdown",
		Args: exactArgs(),
	}
	paths, output, f := addFilenames(command, "The manifests"), addOutput(command, formatText, formatMarkdown, formatJSON), a.addManyOrgFlags(command)
	base := command.Flags().StringArray("base", nil, "The manifests before the change; what only they have is deleted")
	prune := command.Flags().Bool("prune", false, "Delete what the cluster has in the input's namespaces, and the input does not")
	command.RunE = func(command *cobra.Command, _ []string) error {
		c, err := f.readChange(*paths, *base, *prune)
		if err != nil {
			return err
		}
		all, err := f.load(command.Context(), c.namespace, c.base, c.input)
		if err != nil {
			return err
		}
		result, err := all.plan(command.Context(), c)
		if err != nil {
			return err
		}
		a.progress.Clear()
		switch output.format {
		case formatJSON:
			err = text.WriteJSON(a.Out, result)
		case formatMarkdown:
			err = result.WriteMarkdown(a.Out)
		default:
			result.Print(a.stdout)
		}
		if err = cmp.Or(err, all.unread()); err == nil && result.Differs() {
			return errFinding
		}
		return err
	}
	return command
}

func (f *orgFlags) readChange(paths, base []string, prune bool) (c change, err error) {
	switch {
	case len(paths) == 0:
		return c, errNoFilename
	case prune && f.withoutCluster():
		return c, errors.New("--prune compares with the cluster, and --backend uses none; pass --base instead")
	case slices.Contains(paths, manifest.Stdin) && slices.Contains(base, manifest.Stdin):
		return c, errors.New("-f and --base both read standard input; give one of them a path")
	}
	c.prune = prune
	if c.namespace, err = f.namespace(); err != nil {
		return c, err
	}
	if c.input, err = f.readValid(paths, c.namespace); err != nil {
		return c, err
	}
	// Errors in the base are tolerated; otherwise they would block the change that fixes them.
	if c.base, err = manifest.Read(base, f.In, c.namespace); err != nil {
		return c, fmt.Errorf("--base: %w", err)
	}
	if len(c.input.Manifests)+len(c.base.Manifests) == 0 && !prune {
		return c, errNoObjects
	}
	return c, nil
}
