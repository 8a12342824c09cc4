package controller

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// cachedSecret is the last read of a connection's Secret.
type cachedSecret struct {
	key         types.NamespacedName
	version     string
	credentials backend.Credentials
	// problem is zero if the credentials are usable.
	problem   plan.Condition
	forbidden bool
}

// settings says how the connection's view is to run, or why it must not.
func (s *connectionScope) settings(ctx context.Context) (org.Settings, error) {
	c := s.connection
	settings := org.Settings{
		Interval: c.Interval(), RequestsPerSecond: int(c.Settings.RequestsPerSecond), Driver: c.Driver, Meter: s.entry.state.meter,
	}
	if errs := c.EndpointErrors(s.AllowedHosts); len(errs) > 0 {
		settings.Halt = errs.Condition()
		return settings, nil
	}
	endpoint, err := c.Endpoint()
	if err != nil {
		return settings, fmt.Errorf("spec.url %w", err)
	}
	settings.Endpoint = plan.OrganizationKey{Backend: c.Settings.Backend, Endpoint: endpoint, ID: c.Settings.OrganizationID}

	// Blocked users and unmanaged grants are revoked without any object, so they too keep the
	// connection pinned to its organization.
	if s.index.CountUsing(c.Key) > 0 || c.RevokesUnmanaged() || len(c.Settings.BlockedUsers) > 0 {
		if refusal, refused := c.MoveRefusal(endpoint); refused {
			settings.Halt = refusal
			return settings, nil
		}
		if expected, pinned := c.ExpectedOrganization(endpoint); pinned {
			settings.Expected = &expected
		}
	}
	if err := s.readSecret(ctx); err != nil {
		return settings, err
	}
	settings.Credentials, settings.Halt = s.entry.state.secret.credentials, s.entry.state.secret.problem
	return settings, nil
}

// readSecret asks the API server only if the Secret's metadata shows a version not yet read.
func (s *connectionScope) readSecret(ctx context.Context) error {
	key, known := s.connection.Secret, &s.entry.state.secret
	s.reads.Add(tracker.SecretKey(key))
	cached := Metadata("Secret")
	if s.client.Get(ctx, key, cached) == nil && known.key == key && known.version == cached.ResourceVersion {
		return nil
	}

	missing := func(problem string) plan.Condition {
		return plan.Condition{Reason: v1.ReasonCredentialsMissing, Message: fmt.Sprintf("Secret %q %s", key.String(), problem)}
	}
	var secret corev1.Secret
	switch err := s.live.Get(ctx, key, &secret); {
	case apierrors.IsNotFound(err):
		*known = cachedSecret{problem: missing("does not exist; create it, or check spec.secretRef")}
	case apierrors.IsForbidden(err):
		*known = cachedSecret{problem: missing("may not be read by the operator; check its RBAC"), forbidden: true}
	case err != nil:
		return fmt.Errorf("read Secret %s: %w", key, err)
	default:
		*known = cachedSecret{key: key, version: secret.ResourceVersion}
		if known.credentials, err = backend.ReadCredentials(secret.Data, s.connection.Traits.CredentialForms); err != nil {
			known.problem = missing(err.Error())
		}
	}
	return nil
}
