// Package check finds what is wrong in a set of manifests, with no cluster and no backend.
package check

import (
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// Options describe what is not in the manifests.
type Options struct {
	Drivers backend.Drivers
	// External reports whether a connection is known to be kept elsewhere.
	External func(plan.ConnectionKey) bool
	// Backend returns the driver of an external connection, or nil if it is not known.
	Backend func(plan.ConnectionKey) backend.Driver
	Now     time.Time
}

// Result is the errors and warnings of a check.
type Result struct {
	Objects  int                `json:"objects"`
	Errors   []manifest.Problem `json:"errors"`
	Warnings []manifest.Problem `json:"warnings"`
}

type checker struct {
	Options
	Result
	set     *manifest.Set
	cluster dryrun.Cluster
	// warnedOf are the missing connections that already have a warning. unlabelled are the namespaces
	// that have no manifest, so their labels are unknown.
	warnedOf   map[plan.ConnectionKey]bool
	unlabelled map[string]bool
	// placeholders stand for connections that are kept elsewhere.
	placeholders map[plan.ConnectionKey]bool
	// parents has the parent of each child, by how a message names the child.
	parents  map[string]plan.ObjectKey
	reported map[manifest.Problem]bool
}

func checkSet(ctx context.Context, set *manifest.Set, options Options) (Result, error) {
	c := checker{
		Options: options, set: set, cluster: dryrun.NewCluster(options.Drivers),
		warnedOf: map[plan.ConnectionKey]bool{}, unlabelled: map[string]bool{}, placeholders: map[plan.ConnectionKey]bool{},
		parents: map[string]plan.ObjectKey{}, reported: map[manifest.Problem]bool{},
		Result: Result{Errors: append([]manifest.Problem{}, set.Problems...), Warnings: append([]manifest.Problem{}, set.Warnings...)},
	}
	if err := c.store(); err != nil {
		return Result{}, err
	}
	c.makeChildren()
	for _, m := range set.Manifests {
		c.validate(m)
	}
	if err := c.reportConflicts(ctx); err != nil {
		return Result{}, err
	}
	manifest.SortProblems(c.Errors)
	manifest.SortProblems(c.Warnings)
	return c.Result, nil
}

func (c *checker) store() error {
	c.cluster.StoreNamespaces(c.set.Namespaces)
	for _, m := range c.set.Manifests {
		c.cluster.Put(m.Object)
		if namespace := m.Object.GetNamespace(); c.cluster.AssumeNamespace(namespace) {
			c.unlabelled[namespace] = true
		}
	}
	for _, m := range c.set.Manifests {
		key, named := dryrun.NamedConnection(m.Object)
		if !named || c.cluster.Connection(key) != nil || c.Backend(key) == nil {
			continue
		}
		placeholder, err := dryrun.PlaceholderConnection(key, c.Backend(key).Traits(), "")
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		c.cluster.Put(placeholder)
		c.placeholders[key] = true
	}
	return nil
}

func (c *checker) validate(m manifest.Manifest) {
	validation := c.cluster.Validate(m.Object, c.Now)
	key, _ := dryrun.NamedConnection(m.Object)
	for _, refusal := range validation.Errors {
		c.refuse(m, key, refusal)
	}
	for _, warning := range validation.Warnings {
		c.classifyWarning(m, warning)
	}
}

// refuse reports what admission would refuse on the connection, which is zero for a selector.
func (c *checker) refuse(m manifest.Manifest, key plan.ConnectionKey, refusal plan.FieldError) {
	namespace := m.Object.GetNamespace()
	connections := []*plan.Connection{c.cluster.Connection(key)}
	if key == (plan.ConnectionKey{}) {
		connections = c.cluster.ConnectionsIn("")
	}
	if refusal.DependsOnTenant() && c.unlabelled[namespace] && slices.ContainsFunc(connections, selectsByLabel) {
		c.warn(m.Problem(refusal.Field, fmt.Sprintf(
			"%s (unless the labels of namespace %q allow it; add its manifest to have that checked)", refusal.Message, namespace)))
	} else {
		c.fail(m.Problem(refusal.Field, refusal.Message))
	}
}

func (c *checker) fail(problem manifest.Problem) { c.reportOnce(&c.Errors, problem) }
func (c *checker) warn(problem manifest.Problem) { c.reportOnce(&c.Warnings, problem) }

// reportOnce folds what a parent's children have in common on all their connections.
func (c *checker) reportOnce(problems *[]manifest.Problem, problem manifest.Problem) {
	if !c.reported[problem] {
		c.reported[problem], *problems = true, append(*problems, problem)
	}
}

// selectsByLabel reports whether a tenant's ceiling can depend on more than its namespace's name.
func selectsByLabel(connection *plan.Connection) bool {
	return connection != nil && slices.ContainsFunc(connection.Tenants, func(tenant v1.Tenant) bool {
		selector, err := metav1.LabelSelectorAsSelector(tenant.NamespaceSelector)
		if err != nil {
			return false
		}
		requirements, _ := selector.Requirements()
		return slices.ContainsFunc(requirements, func(r labels.Requirement) bool { return r.Key() != corev1.LabelMetadataName })
	})
}
