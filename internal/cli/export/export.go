// Package export turns an organization into manifests that change nobody's access when applied.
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
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// Options say what to export.
type Options struct {
	// NewDryRun returns a fresh dry run of the organization, with its connections and blocks, and no other objects.
	NewDryRun func() dryrun.DryRun
	// Current has the objects that are in the cluster now. It is only read.
	Current dryrun.DryRun
	// Namespace is where the objects will be applied. It is written into the manifests only with
	// WriteNamespace.
	Namespace      string
	WriteNamespace bool
	Users          bool
	Observe        bool
	// Groups replaces the bindings of each role by an OrgGroup and a GroupRoleBinding.
	Groups bool
}

// Result is the files in order, and what could not be exported as asked.
type Result struct {
	Files    []File
	Warnings []string
}

// entry is one role, grant or account.
type entry struct {
	subject string
	// variants are the objects that could stand for it, the fullest first. A variant that fails the dry
	// run is removed.
	variants []variant
	// problem is why the first variant was removed.
	problem string
	// groupRole is set for a grant whose first variant a group could replace.
	groupRole string
}

type variant struct {
	object plan.Object
	// shortfall says what is lost against the first variant, in words that can follow the subject.
	shortfall string
}

const (
	onlyObserved  = "is only observed"
	withoutScopes = "is exported without scopes"
)

// Export checks its own result with a dry run. An object that would be refused, or would write more
// than an ownership mark, falls back to leaving scopes alone, then to observing, and is left out if
// that fails too.
func Export(ctx context.Context, options Options) (Result, error) {
	run := options.NewDryRun()
	e := exporter{
		Options: options, connection: run.Cluster.Connection(run.Connection), organization: run.Organization,
		existing: findExisting(options.Current, options.Namespace), roleNames: map[string]string{}, leftToParents: map[plan.ObjectKey]int{},
	}
	e.expiries, e.ending = options.Current.Expiries()
	e.endingScopes = options.Current.EndingScopes()
	if err := e.organization.ReadScopes(ctx); err != nil {
		return Result{}, err
	}
	entries, err := e.entries(ctx)
	if err != nil {
		return Result{}, err
	}
	for {
		problems, err := e.findProblems(ctx, entries)
		if err != nil {
			return Result{}, err
		}
		if len(problems) == 0 {
			return e.resultOf(entries), nil
		}
		// Handle one kind at a time, because a binding may have failed only because its role did.
		firstKind := slices.MinFunc(slices.Collect(maps.Keys(problems)), dryrun.CompareKeys).Kind
		for _, entry := range entries {
			if len(entry.variants) == 0 {
				continue
			}
			if key := e.keyOf(entry); problems[key] != "" && key.Kind == firstKind {
				entry.variants, entry.problem = entry.variants[1:], cmp.Or(entry.problem, problems[key])
			}
		}
	}
}

func (e exporter) resultOf(entries []*entry) Result {
	var result Result
	if failure := e.organization.ScopeFailure(); failure != nil {
		result.Warnings = append(result.Warnings, fmt.Sprintf("no binding has scopes, because not all could be read: %v", failure))
	}
	for _, parent := range slices.SortedFunc(maps.Keys(e.leftToParents), dryrun.CompareKeys) {
		result.Warnings = append(result.Warnings, fmt.Sprintf("this leaves out %s that %s gives; keep its manifest",
			text.Count(e.leftToParents[parent], "grant", "grants"), parent))
	}
	var objects []plan.Object
	byGroup := map[groupKey][]*v1.UserRoleBinding{}
	for _, entry := range entries {
		if len(entry.variants) == 0 {
			result.Warnings = append(result.Warnings, fmt.Sprintf("%s is left out: %s", entry.subject, entry.problem))
			continue
		}
		if entry.problem != "" {
			result.Warnings = append(result.Warnings, fmt.Sprintf("%s %s: %s", entry.subject, entry.variants[0].shortfall, entry.problem))
		}
		if binding, is := entry.variants[0].object.(*v1.UserRoleBinding); is && e.Groups && entry.groupRole != "" && entry.problem == "" {
			key := groupKeyOf(entry.groupRole, binding)
			byGroup[key] = append(byGroup[key], binding)
		} else {
			objects = append(objects, entry.variants[0].object)
		}
	}
	groups, single := e.groupFiles(byGroup)
	result.Files = append(filesByKind(append(objects, single...)), groups...)
	return result
}

type exporter struct {
	Options
	connection   *plan.Connection
	organization *dryrun.Organization
	existing     existing
	// expiries, ending and endingScopes come from the current bindings, so that temporary access is not
	// exported as permanent.
	expiries, ending dryrun.Expiries
	endingScopes     map[string][]string
	// roleNames has the name of each custom role's OrgRole.
	roleNames map[string]string
	// leftToParents counts the grants that each GroupRoleBinding in the cluster gives.
	leftToParents map[plan.ObjectKey]int
}

func (e exporter) keyOf(entry *entry) plan.ObjectKey {
	key := plan.KeyOf(entry.variants[0].object)
	key.Namespace = e.Namespace
	return key
}

// findProblems makes a dry run of each entry's first variant, as read back from its YAML, and returns
// what is wrong with each.
func (e exporter) findProblems(ctx context.Context, entries []*entry) (map[plan.ObjectKey]string, error) {
	problems, exported := map[plan.ObjectKey]string{}, map[plan.ObjectKey]bool{}
	var objects []plan.Object
	for _, entry := range entries {
		if len(entry.variants) == 0 {
			continue
		}
		exported[e.keyOf(entry)] = true
		if object, err := manifest.Defaulted(entry.variants[0].object, e.Namespace); err != nil {
			problems[e.keyOf(entry)] = err.Error()
		} else {
			objects = append(objects, dryrun.Unpaused(object))
		}
	}
	run := e.NewDryRun()
	for _, object := range e.existing.related {
		run.Cluster.Put(object)
	}
	refused, err := run.Cluster.Apply(objects, run.Now)
	if err != nil {
		return nil, err
	}
	outcome, err := run.Run(ctx)
	if err != nil {
		return nil, err
	}
	maps.Copy(outcome.Conditions, refused)
	for _, key := range outcome.NotReady() {
		problems[key] = outcome.Conditions[key].Message
	}
	for _, write := range outcome.Writes {
		if !e.onlyMarks(write.Step) {
			problems[write.By] = "managing it would " + write.String()
		}
	}
	// What a connection, a block or an existing object does by itself has nothing to do with the exported objects.
	maps.DeleteFunc(problems, func(key plan.ObjectKey, _ string) bool { return !exported[key] })
	return problems, nil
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
