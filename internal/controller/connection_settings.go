package controller

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// secretMemo is the last read of a connection's Secret.
type secretMemo struct {
	key         types.NamespacedName
	version     string
	credentials backend.Credentials
	// problem is zero if the credentials are usable.
	problem plan.Verdict
}

// settings says how the connection's view is to run, or why it must not.
func (r *connectionRound) settings(ctx context.Context) (org.Settings, error) {
	c := r.connection
	settings := org.Settings{
		Interval: c.Interval(), RequestsPerSecond: int(c.Settings.RequestsPerSecond), Driver: c.Driver, Meter: r.memo.meter,
	}
	if faults := c.EndpointFaults(r.AllowedHosts); len(faults) > 0 {
		settings.Halt = faults.Verdict()
		return settings, nil
	}
	endpoint, err := c.Endpoint()
	if err != nil {
		return settings, fmt.Errorf("spec.url %w", err)
	}
	settings.Endpoint = plan.OrganizationKey{Backend: c.Settings.Backend, Endpoint: endpoint, ID: c.Settings.OrganizationID}

	// Blocked users and unmanaged grants are written without any object, so they hold the pin too.
	if r.index.Using(c.Key) > 0 || c.Settings.UnmanagedGrants == v1.UnmanagedGrantsRevoke || len(c.Settings.BlockedUsers) > 0 {
		if refusal, refused := c.MoveRefusal(endpoint); refused {
			settings.Halt = refusal
			return settings, nil
		}
		if expected, pinned := c.ExpectedOrganization(endpoint); pinned {
			settings.Expected = &expected
		}
	}
	if err := r.readSecret(ctx); err != nil {
		return settings, err
	}
	settings.Credentials, settings.Halt = r.memo.secret.credentials, r.memo.secret.problem
	return settings, nil
}

// readSecret asks the API server only if the Secret's metadata shows a version not yet read.
func (r *connectionRound) readSecret(ctx context.Context) error {
	key, known := r.connection.Secret, &r.memo.secret
	r.pass.watch(secretTopic(key))
	cached := Metadata("Secret")
	if r.client.Get(ctx, key, cached) == nil && known.key == key && known.version == cached.ResourceVersion {
		return nil
	}

	missing := func(problem string) plan.Verdict {
		return plan.Verdict{Reason: v1.ReasonCredentialsMissing, Message: fmt.Sprintf("Secret %q %s", key.String(), problem)}
	}
	var secret corev1.Secret
	switch err := r.live.Get(ctx, key, &secret); {
	case apierrors.IsNotFound(err):
		*known = secretMemo{problem: missing("does not exist; create it, or check spec.secretRef")}
	case apierrors.IsForbidden(err):
		*known = secretMemo{problem: missing("may not be read by the operator; check its RBAC")}
		r.schedule.at(r.now.Add(r.connection.Interval()), priorityNew)
	case err != nil:
		return fmt.Errorf("read Secret %s: %w", key, err)
	default:
		*known = secretMemo{key: key, version: secret.ResourceVersion}
		if known.credentials, err = backend.ReadCredentials(secret.Data, r.connection.Traits.CredentialForms); err != nil {
			known.problem = missing(err.Error())
		}
	}
	return nil
}
