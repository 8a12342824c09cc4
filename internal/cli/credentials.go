package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/live"
	"github.com/rolesync/rolesync/internal/plan"
)

// Credentials and addresses never mix: a Secret's credential is sent only to the URL of the cluster's
// connection, and the environment's credential only to the URL on the command line. A manifest chooses
// neither, because a pull request could change it.

var credentialVariables = map[backend.CredentialKey]string{
	backend.KeyAPIKey:       "ROLESYNC_API_KEY",
	backend.KeyClientID:     "ROLESYNC_CLIENT_ID",
	backend.KeyClientSecret: "ROLESYNC_CLIENT_SECRET",
	backend.KeyUsername:     "ROLESYNC_USERNAME",
	backend.KeyPassword:     "ROLESYNC_PASSWORD",
	backend.KeyToken:        "ROLESYNC_TOKEN",
	backend.KeyCA:           "ROLESYNC_CA_CRT",
}

// fromEnvironment takes the credential from the environment and the URL from the flags.
func (f *orgFlags) fromEnvironment(driver backend.Driver) (live.Target, error) {
	traits := driver.Traits()
	if f.requestsPerSecond < 1 {
		return live.Target{}, errors.New("--requests-per-second must be 1 or more")
	}
	// An empty --url is an error; otherwise an unset variable in a script would send a test key to the
	// vendor's real address.
	url := f.url
	if !f.command.Flags().Changed("url") {
		if url = traits.DefaultURL; url == "" {
			return live.Target{}, fmt.Errorf("%s has no address of its own; pass your server's with --url", traits.Name)
		}
	}
	endpoint, err := backend.NormalizeURL(url, f.allowHTTP)
	if err != nil {
		return live.Target{}, errors.New("--url " + strings.NewReplacer("set allowHTTP: true", "pass --allow-http", "Secret", "environment").Replace(err.Error()))
	}

	data := map[string][]byte{}
	var renames []string
	for key, variable := range credentialVariables {
		data[string(key)] = []byte(f.Getenv(variable))
		renames = append(renames, strconv.Quote(string(key)), variable)
	}
	credentials, err := backend.ReadCredentials(data, traits.CredentialForms)
	if err != nil {
		return live.Target{}, errors.New("the environment " + strings.NewReplacer(renames...).Replace(err.Error()))
	}
	return live.Target{
		Driver: driver, RequestsPerSecond: f.requestsPerSecond, Progress: f.progress,
		Config: backend.Config{URL: endpoint, Credentials: credentials, OrganizationID: f.organizationID},
	}, nil
}

// fromSecret takes the credential and the URL from a connection in the cluster. It refuses any URL
// that the operator has refused.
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
