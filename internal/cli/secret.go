package cli

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/live"
	"github.com/rolesync/rolesync/internal/plan"
)

// fromSecret takes the credential and the URL from a connection in the cluster, and never from a manifest,
// which a pull request could change. It refuses any URL that the operator has refused.
func (f *orgFlags) fromSecret(ctx context.Context, server apiServer, connection *plan.Connection) (live.Target, error) {
	endpoint, err := connection.Endpoint()
	if err != nil {
		return live.Target{}, fmt.Errorf("%s: spec.url %w", connection.Key, err)
	}
	if refusal, refused := connection.MoveRefusal(endpoint); refused {
		return live.Target{}, fmt.Errorf("%s: %s", connection.Key, refusal.Message)
	}
	if ready := meta.FindStatusCondition(connection.Status.Conditions, v1.ConditionReady); ready != nil && ready.Reason == v1.ReasonNotAllowed {
		return live.Target{}, fmt.Errorf("%s: %s", connection.Key, ready.Message)
	}

	var secret corev1.Secret
	if err := server.Get(ctx, connection.Secret, &secret); err != nil {
		return live.Target{}, fmt.Errorf("cannot read the Secret of %s: %w; to use a credential of your own, pass --backend", connection.Key, err)
	}
	credentials, err := backend.ReadCredentials(secret.Data, connection.Traits.CredentialForms)
	if err != nil {
		return live.Target{}, fmt.Errorf("the Secret %q %w", connection.Secret.String(), err)
	}
	return live.Target{
		Driver: connection.Driver, RequestsPerSecond: int(connection.Settings.RequestsPerSecond), Progress: f.progress,
		Config: backend.Config{URL: endpoint, Credentials: credentials, OrganizationID: connection.Settings.OrganizationID},
	}, nil
}
