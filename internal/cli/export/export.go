// Package export writes an organization down as manifests whose applying changes nobody's access.
package export

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// Options say what to export.
type Options struct {
	// Stage returns a fresh rehearsal of the organization with its connections and no other objects.
	Stage func() dryrun.DryRun
	// Expiries and Ending are those of the bindings in force, so that no access outlasts its end.
	Expiries, Ending dryrun.Expiries
	// Namespace is where the objects are to be applied. With Pinned they say so themselves.
	Namespace string
	Pinned    bool
	Users     bool
	Observe   bool
}

// Result is the objects in order, and what could not be exported as asked.
type Result struct {
	Objects  []plan.Object
	Warnings []string
}

// entry is one role, grant or account.
type entry struct {
	subject string
	// forms are the ways to write it down, the fullest first. None is left if all failed.
	forms []plan.Object
	// setback is why the first form was given up.
	setback string
}

// Export rehearses its own result. An object that would be refused, or would write more than an
// ownership mark, falls back to observing, and is left out if even that fails.
func Export(ctx context.Context, options Options) (Result, error) {
	stage := options.Stage()
	e := exporter{Options: options, connection: stage.Cluster.Connection(stage.Connection), organization: stage.Organization}
	entries, err := e.entries(ctx)
	if err != nil {
		return Result{}, err
	}
	for {
		faults, err := e.rehearse(ctx, entries)
		if err != nil {
			return Result{}, err
		}
		if len(faults) == 0 {
			return resultOf(entries), nil
		}
		// A binding may have failed only because its role did.
		firstKind := slices.MinFunc(slices.Collect(maps.Keys(faults)), dryrun.CompareKeys).Kind
		for _, entry := range entries {
			if len(entry.forms) == 0 {
				continue
			}
			if key := e.keyOf(entry); faults[key] != "" && key.Kind == firstKind {
				entry.forms, entry.setback = entry.forms[1:], cmp.Or(entry.setback, faults[key])
			}
		}
	}
}

func resultOf(entries []*entry) Result {
	var result Result
	for _, entry := range entries {
		if len(entry.forms) == 0 {
			result.Warnings = append(result.Warnings, fmt.Sprintf("%s is left out: %s", entry.subject, entry.setback))
			continue
		}
		if entry.setback != "" {
			result.Warnings = append(result.Warnings, fmt.Sprintf("%s is only observed: %s", entry.subject, entry.setback))
		}
		result.Objects = append(result.Objects, entry.forms[0])
	}
	dryrun.Sort(result.Objects)
	return result
}

type exporter struct {
	Options
	connection   *plan.Connection
	organization *dryrun.Organization
}

func (e exporter) keyOf(entry *entry) plan.ObjectKey {
	key := plan.KeyOf(entry.forms[0])
	key.Namespace = e.Namespace
	return key
}

// rehearse returns what is wrong with the present form of each entry, as read back from its YAML.
func (e exporter) rehearse(ctx context.Context, entries []*entry) (map[plan.ObjectKey]string, error) {
	faults := map[plan.ObjectKey]string{}
	var objects []plan.Object
	for _, entry := range entries {
		if len(entry.forms) == 0 {
			continue
		}
		if object, err := manifest.Defaulted(entry.forms[0], e.Namespace); err != nil {
			faults[e.keyOf(entry)] = err.Error()
		} else {
			objects = append(objects, object)
		}
	}
	stage := e.Stage()
	refused, err := stage.Cluster.Apply(objects, stage.Now)
	if err != nil {
		return nil, err
	}
	outcome, err := stage.Run(ctx)
	if err != nil {
		return nil, err
	}
	maps.Copy(outcome.Conditions, refused)
	for _, key := range outcome.NotReady() {
		faults[key] = outcome.Conditions[key].Message
	}
	for _, write := range outcome.Writes {
		if !e.onlyMarks(write.Step) {
			faults[write.By] = "managing it would " + write.String()
		}
	}
	// What the connection does by itself is no fault of the export.
	maps.DeleteFunc(faults, func(key plan.ObjectKey, _ string) bool {
		return key.Kind == v1.KindOrgConnection || key.Kind == v1.KindClusterOrgConnection
	})
	return faults, nil
}

func (e exporter) onlyMarks(step *plan.Step) bool {
	switch step.Action {
	case plan.UpdateRole:
		role, _ := e.organization.Role(step.Role.Name)
		role.Mark = step.Role.Mark
		return len(e.connection.RoleChanges(role, step.Role)) == 0
	case plan.UpdateAccount:
		return step.Account.Profile == backend.Profile{} && len(step.Account.Attributes) == 0
	default:
		return false
	}
}
