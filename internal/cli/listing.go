package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

var (
	groupKinds = append([]string{v1.KindOrgGroup}, plan.ParentKinds...)
	// optionalKinds may be missing from an older installation, or from the RBAC rules that were written for it.
	optionalKinds = slices.Concat(plan.BlockKinds, groupKinds)
)

// listing is the cluster's objects, with what could not be listed.
type listing struct {
	objects []plan.Object
	// forbidden has the refusal for each optional kind that the user may not list.
	forbidden map[string]error
	// absent are the optional kinds whose CRD the cluster lacks.
	absent []string
	// narrowedTo are the namespaces, if the user may not list the others.
	narrowedTo []string
}

// objects lists the objects of a namespace, or of all namespaces for "". The optional kinds and
// ClusterOrgConnections are included if the cluster has them and the user may list them.
func (s apiServer) objects(ctx context.Context, namespace string) ([]plan.Object, error) {
	listed, err := s.listKinds(ctx, namespace, nil)
	return listed.objects, err
}

// listWidely lists all namespaces, or only the given ones where the user may not.
func (s apiServer) listWidely(ctx context.Context, namespaces []string) (listing, error) {
	return s.listKinds(ctx, metav1.NamespaceAll, namespaces)
}

func (s apiServer) listEach(ctx context.Context, kind string, namespaces []string) (all []plan.Object, _ error) {
	for _, namespace := range namespaces {
		objects, err := s.list(ctx, kind, namespace)
		if err != nil {
			return nil, err
		}
		all = append(all, objects...)
	}
	return all, nil
}

func (s apiServer) listKinds(ctx context.Context, namespace string, fallback []string) (listing, error) {
	listed := listing{forbidden: map[string]error{}}
	for _, kind := range plan.Kinds {
		objects, err := s.list(ctx, kind.Name, namespace)
		if apierrors.IsForbidden(err) && len(fallback) > 0 && !kind.ClusterScoped() {
			if objects, err = s.listEach(ctx, kind.Name, fallback); err == nil {
				listed.narrowedTo = fallback
			}
		}
		switch optional := kind.ClusterScoped() || slices.Contains(optionalKinds, kind.Name); {
		case optional && apierrors.IsForbidden(err):
			listed.forbidden[kind.Name] = err
		case optional && meta.IsNoMatchError(err):
			listed.absent = append(listed.absent, kind.Name)
		case err != nil:
			return listing{}, err
		}
		listed.objects = append(listed.objects, objects...)
	}
	return listed, nil
}

// warnings say which objects may exist, and are not taken into account.
func (l listing) warnings() (warnings []string) {
	if len(l.narrowedTo) > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"you may list only namespace %q, so objects elsewhere that use the same organization are not taken into account",
			strings.Join(l.narrowedTo, ", ")))
	}
	for _, kind := range optionalKinds {
		if l.forbidden[kind] != nil {
			warnings = append(warnings, fmt.Sprintf("you may not list %ss, so they are not taken into account", kind))
		}
	}
	return warnings
}

func (l listing) has(key plan.ObjectKey) bool {
	return slices.ContainsFunc(l.objects, func(object plan.Object) bool { return object.GetName() == key.Name && plan.KeyOf(object) == key })
}

// requireGroups fails if a plan of the objects depends on groups or parents that could not be listed.
func (l listing) requireGroups(changed []plan.Object) error {
	for _, kind := range groupKinds {
		switch cause := l.forbidden[kind]; {
		case cause != nil && (slices.ContainsFunc(changed, isGroupOrParent) || slices.ContainsFunc(l.objects, isChild)):
			return fmt.Errorf("the plan depends on the %ss: %w", kind, cause)
		case slices.Contains(l.absent, kind) && slices.ContainsFunc(changed, isGroupOrParent):
			return fmt.Errorf("the cluster has no CRD for %s; upgrade Rolesync first, or pass --backend to work without the cluster", kind)
		}
	}
	return nil
}

func isChild(object plan.Object) bool {
	_, is := plan.ParentOf(object)
	return is
}
