package cli

import (
	"context"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/api/equality"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// plan fails only if there is nothing to show. An organization that cannot be read is marked in the preview.
func (o *organizations) plan(ctx context.Context, c change) (*preview.Preview, error) {
	for _, problem := range c.base.Problems {
		o.warn("part of the base cannot be read, so deletions may be missing: %s", problem)
	}
	deleted := o.deletions(c)
	if err := o.readFor(ctx, c, deleted); err != nil {
		return nil, err
	}
	existing := o.unrelatedTo(slices.Concat(c.input.Objects(), deleted))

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
	refusals := o.refusals(conditions, refused, existing)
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
	if o.allNamespaces || len(named)+len(others) == 0 {
		others = append(others, o.inNamespace(c.namespace)...)
	}
	others = slices.DeleteFunc(distinctConnections(others), func(key plan.ConnectionKey) bool { return slices.Contains(named, key) })
	chosen, err := o.choose(c.namespace, slices.Concat(named, o.withoutMissing(others)))
	if err != nil {
		return err
	}
	if o.withoutCluster() {
		o.warnOfMissingManifests(changed)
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

// warnOfMissingManifests is for manifests that act through objects which only the cluster may have.
func (o *organizations) warnOfMissingManifests(changed []plan.Object) {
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

// unboundGroups names the groups among the objects that no GroupRoleBinding among them reaches.
func unboundGroups(objects []plan.Object) (names []string) {
	nested := map[plan.ObjectKey][]string{}
	var reached []plan.ObjectKey
	for _, object := range objects {
		switch typed := object.(type) {
		case *v1.OrgGroup:
			nested[plan.KeyOf(typed)] = typed.Spec.Groups
		case *v1.GroupRoleBinding:
			reached = append(reached, groupKey(typed.Namespace, typed.Spec.GroupRef.Name))
		}
	}
	for i := 0; i < len(reached); i++ {
		for _, name := range nested[reached[i]] {
			reached = append(reached, groupKey(reached[i].Namespace, name))
		}
		delete(nested, reached[i])
	}
	for key := range nested {
		names = append(names, key.Name)
	}
	slices.Sort(names)
	return names
}
