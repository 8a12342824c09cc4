package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/equality"

	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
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
		Long: "Show the changes to roles, the permissions that each person gains and loses, and what would be refused.\n" +
			"Exits with 0 for no change, 1 for changes or refusals, and 2 for an error.",
		Example: "  kubectl rolesync plan -f access/ --prune\n" +
			"  kubectl rolesync plan -f access/ --base ../main/access --backend OpusDNS -o markdown",
		Args: exactArgs(),
	}
	paths, output, f := addFilenames(command, "The manifests"), addOutput(command, formatText, formatMarkdown, formatJSON), a.addOrgFlags(command)
	base := command.Flags().StringArray("base", nil, "The manifests before the change; what only they have is deleted")
	prune := command.Flags().Bool("prune", false, "Delete what the cluster has in the input's namespaces, and the input does not")
	command.RunE = func(command *cobra.Command, _ []string) error {
		c, err := f.readChange(*paths, *base, *prune)
		if err != nil {
			return err
		}
		result, err := f.plan(command.Context(), c)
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
		if err == nil && result.Differs() {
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

func (f *orgFlags) plan(ctx context.Context, c change) (*preview.Preview, error) {
	s, err := f.open(ctx, c.namespace, c.base, c.input)
	if err != nil {
		return nil, err
	}
	for _, problem := range c.base.Problems {
		s.warn("part of the base cannot be read, so deletions may be missing: %s", problem)
	}
	deleted := s.deletions(c)
	if err := s.warnOfOtherConnections(slices.Concat(c.input.Objects(), deleted)); err != nil {
		return nil, err
	}
	reported := map[plan.ObjectKey]string{}
	for _, object := range s.Cluster.Objects() {
		reported[plan.KeyOf(object)] = plan.ReadyOf(object).Reason
	}

	connection, before := s.connection(), preview.Before{Organization: s.live.Copy()}
	if !f.withoutCluster() || len(c.base.Manifests) > 0 {
		before.Expiries, _ = s.Expiries()
	}
	refused, err := s.Cluster.Apply(c.input.Objects(), s.Now)
	if err != nil {
		return nil, err
	}
	s.warnOfConnectionChanges(connection)
	s.delete(deleted)
	outcome, err := s.Run(ctx)
	if err != nil {
		return nil, err
	}
	result, err := preview.Of(ctx, before, s.DryRun, outcome)
	if err != nil {
		return nil, err
	}

	// Do not blame the change for an object that it does not touch and that already had the same
	// reason.
	for _, object := range slices.Concat(c.input.Objects(), deleted) {
		delete(reported, plan.KeyOf(object))
	}
	maps.Copy(outcome.Conditions, refused)
	for _, key := range outcome.NotReady() {
		if condition := outcome.Conditions[key]; condition.Reason != reported[key] {
			result.Refused = append(result.Refused, preview.Refusal{Object: key.String(), Reason: condition.Reason, Message: condition.Message})
		}
	}
	result.Warnings = append(result.Warnings, s.warnings...)
	return result, nil
}

// deletions are the objects that the change removes. Pruning skips connections, because their
// manifests are often kept elsewhere.
func (s *session) deletions(c change) []plan.Object {
	kept, namespaces := map[plan.ObjectKey]bool{}, map[string]bool{}
	for _, object := range c.input.Objects() {
		kept[plan.KeyOf(object)], namespaces[object.GetNamespace()] = true, true
	}
	if len(namespaces) == 0 {
		namespaces[c.namespace] = true
	}
	candidates := c.base.Objects()
	for _, object := range s.Cluster.Objects() {
		if _, isConnection := plan.ConnectionOf(object); c.prune && !isConnection && namespaces[object.GetNamespace()] {
			candidates = append(candidates, object)
		}
	}
	return slices.DeleteFunc(candidates, func(object plan.Object) bool { return kept[plan.KeyOf(object)] })
}

func (s *session) delete(objects []plan.Object) {
	for _, object := range objects {
		key := plan.KeyOf(object)
		if !s.Cluster.Delete(key, s.Now) {
			s.warn("%s is in the base but not in the cluster, so its removal does nothing", key.String())
		} else if _, isConnection := plan.ConnectionOf(object); isConnection {
			s.warn("%s is deleted; it goes once nothing uses it", key.String())
		}
	}
}

func (s *session) warnOfConnectionChanges(before *plan.Connection) {
	after := s.connection()
	if after.Settings.URL != before.Settings.URL || after.Secret != before.Secret || after.Settings.OrganizationID != before.Settings.OrganizationID {
		s.warn("%s gets another url, secretRef or organizationID; this plan is for the organization at %s", s.Connection, after.Status.Endpoint)
	}
	for _, guard := range []struct {
		field string
		same  bool
	}{
		{"tenants", equality.Semantic.DeepEqual(before.Tenants, after.Tenants)},
		{"protectedUsers", slices.Equal(before.Settings.ProtectedUsers, after.Settings.ProtectedUsers)},
		{"blockedUsers", slices.Equal(before.Settings.BlockedUsers, after.Settings.BlockedUsers)},
		{"maxRevocations", *before.Settings.MaxRevocations == *after.Settings.MaxRevocations},
	} {
		if !guard.same {
			s.warn("%s changes its %s, which decides what later manifests may do", s.Connection, guard.field)
		}
	}
	if after.Paused() || after.Observing() {
		s.warn("%s is paused or only observes, so nothing is written through it", s.Connection)
	}
}
