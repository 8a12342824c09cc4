package local

import (
	"context"
	"errors"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
)

const (
	finalizerPolicy = "config/finalizer-policy/policy.yaml"
	probeBinding    = `{"apiVersion": "rolesync.dev/v1", "kind": "UserRoleBinding", "metadata": {"name": "probe", "namespace": "default"},
		"spec": {"user": {"username": "probe"}, "roleRef": {"name": "probe"}}}`
)

// InstallFinalizerPolicy applies the policy that the chart has, and waits until the API server adds the finalizer.
// That takes up to five seconds, so most tests leave the finalizer to the manager.
func (s *Stack) InstallFinalizerPolicy(ctx context.Context) error {
	if _, err := s.apply(ctx, nil, finalizerPolicy); err != nil {
		return err
	}
	return s.apiServer.await(ctx, func(ctx context.Context) error {
		finalizers, err := s.kubectl(ctx, []byte(probeBinding),
			"create", "--dry-run=server", "--validate=false", "--filename=-", "--output=jsonpath={.metadata.finalizers}")
		if err == nil && !strings.Contains(finalizers, v1.Finalizer) {
			return errors.New("the API server does not add the finalizer")
		}
		return err
	})
}
