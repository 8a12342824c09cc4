package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/equality"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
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

// plan fails only if there is nothing to show. An organization that cannot be read is marked in the preview.
func (o *organizations) plan(ctx context.Context, c change) (*preview.Preview, error) {
	for _, problem := range c.base.Problems {
		o.warn("part of the base cannot be read, so deletions may be missing: %s", problem)
	}
	deleted := o.deletions(c)
	if err := o.readFor(ctx, c, deleted); err != nil {
		return nil, err
	}
	known := o.unrelatedTo(slices.Concat(c.input.Objects(), deleted))

	readable := o.readable()
	before, connections := make([]preview.Before, len(readable)), map[plan.ConnectionKey]*plan.Connection{}
	for i, s := range readable {
		before[i] = preview.NewBefore(s.DryRun, s.live.Copy(), !o.withoutCluster() || len(c.base.Manifests) > 0)
		for _, key := range s.connections {
			connections[key] = o.cluster.Connection(key)
		}
	}
	refused, err := o.cluster.Apply(c.input.Objects(), o.now)
	if err != nil {
		return nil, err
	}
	for _, s := range readable {
		for _, key := range s.connections {
			s.warnOfConnectionChanges(connections[key])
		}
	}
	o.delete(deleted)

	results := dryrun.RunAll(ctx, dryRuns(readable))
	previews := make([]*preview.Preview, len(readable))
	inParallel(readable, func(i int, s *session) {
		if s.err = results.Each[i].Err; s.err == nil {
			previews[i], s.err = preview.Of(ctx, before[i], s.DryRun, results.Each[i].Outcome)
		}
	})
	if err := o.failIfNoneRead(); err != nil {
		return nil, err
	}

	conditions := results.Shared.Conditions
	for i, s := range readable {
		if s.err == nil {
			maps.Copy(conditions, results.Each[i].Conditions)
		}
	}
	refusals := o.refusals(conditions, refused, known)
	var parts []preview.Part
	for _, s := range o.sessions {
		part := preview.Part{Organization: o.describe(s)}
		if s.err == nil {
			part.Preview = previews[slices.Index(readable, s)]
			part.Preview.Refused, part.Preview.Warnings = refusals[s], append(part.Preview.Warnings, s.warnings...)
		}
		parts = append(parts, part)
	}
	return preview.Join(parts, refusals[nil], slices.Concat(results.Shared.Warnings, o.warnings)), nil
}

// readFor reads every organization in which the change can have an effect, or those that --connection names.
func (o *organizations) readFor(ctx context.Context, c change, deleted []plan.Object) error {
	changed, named := slices.Concat(c.input.Objects(), deleted), connectionsOf(c.input.Objects())
	if err := o.listed.requireGroups(changed); err != nil {
		return err
	}
	reached := o.reachedBy(changed)
	others := slices.Concat(connectionsOf(deleted), reached)
	if o.everywhere || len(named)+len(others) == 0 {
		others = append(others, o.inNamespace(c.namespace)...)
	}
	others = slices.DeleteFunc(distinctConnections(others), func(key plan.ConnectionKey) bool { return slices.Contains(named, key) })
	chosen, err := o.choose(c.namespace, slices.Concat(named, o.withoutMissing(others)))
	if err != nil {
		return err
	}
	if o.withoutCluster() {
		o.warnOfUnseenReach(changed)
	}
	if err := o.read(ctx, chosen); err != nil || len(o.connections) == 0 {
		return err
	}
	if left := slices.DeleteFunc(reached, o.covers); len(left) > 0 {
		o.warn("the change also reaches %s, such as %s, which --connection leaves out",
			text.Count(len(left), "other connection", "other connections"), left[0].ObjectKey())
	}
	return o.warnOfOtherConnections(changed)
}

// warnOfUnseenReach is for manifests that act through objects which only the cluster may have.
func (o *organizations) warnOfUnseenReach(changed []plan.Object) {
	if slices.ContainsFunc(changed, plan.IsBlock) {
		o.warn("a block applies to every connection in its reach, and this plan shows only those that the input has or names")
	}
	if unbound := unboundGroups(changed); len(unbound) > 0 {
		o.warn("the input has no GroupRoleBinding for the groups %s, so this plan cannot show what they give; add those manifests, or leave out --backend",
			plan.QuoteNames(unbound))
	}
}

// deletions are the objects that the change removes. Pruning skips connections, because their
// manifests are often kept elsewhere, and children, which have none.
func (o *organizations) deletions(c change) []plan.Object {
	kept, namespaces := map[plan.ObjectKey]bool{}, map[string]bool{}
	for _, object := range c.input.Objects() {
		kept[plan.KeyOf(object)], namespaces[object.GetNamespace()] = true, true
	}
	if len(namespaces) == 0 {
		namespaces[c.namespace] = true
	}
	candidates := c.base.Objects()
	for _, object := range o.cluster.Objects() {
		if _, isConnection := plan.ConnectionOf(object); c.prune && !isConnection && !isChild(object) && namespaces[object.GetNamespace()] {
			candidates = append(candidates, object)
		}
	}
	return slices.DeleteFunc(candidates, func(object plan.Object) bool { return kept[plan.KeyOf(object)] })
}

func (o *organizations) delete(objects []plan.Object) {
	for _, object := range objects {
		key := plan.KeyOf(object)
		if !o.cluster.Delete(key, o.now) {
			o.warn("%s is in the base but not in the cluster, so its removal does nothing", key.String())
		} else if _, isConnection := plan.ConnectionOf(object); isConnection {
			o.warn("%s is deleted; it goes once nothing uses it", key.String())
		}
	}
}

func (s *session) warnOfConnectionChanges(before *plan.Connection) {
	after := s.Cluster.Connection(before.Key)
	if after.Settings.URL != before.Settings.URL || after.Secret != before.Secret || after.Settings.OrganizationID != before.Settings.OrganizationID {
		s.warn("%s gets another url, secretRef or organizationID; this plan is for the organization at %s", before.Key, after.Status.Endpoint)
	}
	for _, guard := range []struct {
		field string
		same  bool
	}{
		{"tenants", equality.Semantic.DeepEqual(before.Tenants, after.Tenants)},
		{"protectedUsers", slices.Equal(before.Settings.ProtectedUsers, after.Settings.ProtectedUsers)},
		{"blockedUsers", slices.Equal(before.Settings.BlockedUsers, after.Settings.BlockedUsers)},
		{"grantRules", equality.Semantic.DeepEqual(before.Settings.GrantRules, after.Settings.GrantRules)},
		{"maxRevocations", *before.Settings.MaxRevocations == *after.Settings.MaxRevocations},
	} {
		if !guard.same {
			s.warn("%s changes its %s, which decides what later manifests may do", before.Key, guard.field)
		}
	}
	if after.Paused() || after.Observing() {
		s.warn("%s is paused or only observes, so nothing is written through it", before.Key)
	}
}
