// Package check finds what is wrong in a set of manifests, with no cluster and no backend.
package check

import (
	"context"
	"fmt"
	"slices"
	"strings"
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
}

func checkSet(ctx context.Context, set *manifest.Set, options Options) (Result, error) {
	c := checker{
		Options: options, set: set, cluster: dryrun.NewCluster(options.Drivers),
		warnedOf: map[plan.ConnectionKey]bool{}, unlabelled: map[string]bool{},
		Result: Result{
			Errors: append([]manifest.Problem{}, set.Problems...), Warnings: []manifest.Problem{},
		},
	}
	if err := c.store(); err != nil {
		return Result{}, err
	}
	for _, m := range set.Manifests {
		c.validate(m)
	}
	conflicts, err := conflicts(ctx, c.cluster, options.Now)
	if err != nil {
		return Result{}, err
	}
	for _, m := range set.Manifests {
		if message, loses := conflicts[plan.KeyOf(m.Object)]; loses {
			c.Errors = append(c.Errors, m.Problem(plan.ClaimField(m.Object.(plan.ManagedObject)), message))
		}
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
		key, _ := plan.ConnectionOf(m.Object)
		if plan.IsBlock(m.Object) || c.cluster.Connection(key) != nil || c.Backend(key) == nil {
			continue
		}
		placeholder, err := dryrun.PlaceholderConnection(key, c.Backend(key).Traits(), "")
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		c.cluster.Put(placeholder)
	}
	return nil
}

func (c *checker) validate(m manifest.Manifest) {
	validation, namespace := c.cluster.Validate(m.Object, c.Now), m.Object.GetNamespace()
	key, _ := plan.ConnectionOf(m.Object)
	for _, fieldError := range validation.Errors {
		if fieldError.Reason == v1.ReasonNotAllowed && c.unlabelled[namespace] && selectsByLabel(c.cluster.Connection(key)) {
			c.Warnings = append(c.Warnings, m.Problem(fieldError.Field, fmt.Sprintf(
				"%s (unless the labels of namespace %q allow it; add its manifest to have that checked)", fieldError.Message, namespace)))
		} else {
			c.Errors = append(c.Errors, m.Problem(fieldError.Field, fieldError.Message))
		}
	}
	for _, warning := range validation.Warnings {
		c.classifyWarning(m, warning)
	}
}

// classifyWarning turns a missing reference into an error. Admission only warns of it, because the
// other objects may be applied later, but here the input is complete.
func (c *checker) classifyWarning(m manifest.Manifest, warning string) {
	field, message, _ := strings.Cut(warning, ": ")
	key, _ := plan.ConnectionOf(m.Object)
	binding, isBinding := m.Object.(*v1.UserRoleBinding)
	switch {
	case field == "spec.roleRef" && isBinding:
		if !c.set.Broken[plan.ObjectKey{Kind: v1.KindOrgRole, Namespace: binding.Namespace, Name: binding.Spec.RoleRef.Name}] {
			c.Errors = append(c.Errors, m.Problem(field+".name", message+"; add the OrgRole, or mend the name"))
		}
	case strings.HasPrefix(field, "spec.includes[") && !c.hasBrokenRole(m.Object.GetNamespace()):
		c.Errors = append(c.Errors, m.Problem(field, message))
	case field != "spec.connectionRef":
		c.Warnings = append(c.Warnings, m.Problem(field, message))
	case c.set.Broken[key.ObjectKey()], c.warnedOf[key]:
	case c.External(key):
		c.warnedOf[key] = true
		c.Warnings = append(c.Warnings, m.Problem(field, fmt.Sprintf(
			"%s, so neither its backend's rules nor duplicate claims are checked; add it, or pass --backend", notInInput(key))))
	default:
		c.Errors = append(c.Errors, m.Problem(field, fmt.Sprintf(
			"%s; add it, mend the name, or pass --connection if it is kept elsewhere", notInInput(key))))
	}
}

func notInInput(key plan.ConnectionKey) string {
	if key.Namespace == "" {
		return key.String() + " is not in the input"
	}
	return fmt.Sprintf("%s is not in the input for namespace %q", key, key.Namespace)
}

// hasBrokenRole reports whether an OrgRole that seems to be missing may be one that could not be read.
func (c *checker) hasBrokenRole(namespace string) bool {
	for key := range c.set.Broken {
		if key.Kind == v1.KindOrgRole && key.Namespace == namespace {
			return true
		}
	}
	return false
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
