package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// route pairs one connection's credential with its URL.
type route struct {
	environment
	key       plan.ConnectionKey
	ownPrefix string
	driver    backend.Driver
	url       setting
	// stated is nil if the connection's manifest is not in the input.
	stated *plan.Connection
}

// hasGeneralBackend reports whether a bare --url and the general credential can be meant for the connection.
func (r route) hasGeneralBackend() bool {
	name, given := r.backend.general()
	general, err := r.app.driver("--backend", name)
	return !given && !r.several() || err == nil && general.Traits().Name == r.driver.Traits().Name
}

func (r route) endpoint() (string, error) {
	// An empty --url is an error; otherwise an unset variable in a script would send a test key to the
	// vendor's real address.
	url, traits := r.url.value, r.driver.Traits()
	switch {
	case r.url.own:
	case r.url.given && !r.hasGeneralBackend():
		return "", fmt.Errorf("--url is for another backend than %s; %s", traits.Name, r.askForURL())
	case r.url.given:
	case traits.DefaultURL == "":
		return "", fmt.Errorf("%s has no address of its own; pass your server's with --url", traits.Name)
	default:
		url = traits.DefaultURL
	}
	endpoint, err := backend.NormalizeURL(url, r.allowHTTP)
	if err != nil {
		return "", errors.New(r.url.source + " " + strings.NewReplacer("set allowHTTP: true", "pass --allow-http", "Secret", "environment").Replace(err.Error()))
	}
	return endpoint, nil
}

func (r route) askForURL() string {
	return fmt.Sprintf("pass --url %s=URL, or set %s", r.key.Name, r.ownPrefix+variableURL)
}

// credentials returns the connection's own credential, or the general one where that is certainly meant.
func (r route) credentials(config backend.Config) (backend.Credentials, error) {
	prefix := r.ownPrefix
	switch {
	case !r.hasCredential(prefix) && r.takesGeneralCredential(config):
		prefix = generalPrefix
	case r.hasCredential(prefix) && !r.url.own && !r.belongsAt(config.URL):
		return backend.Credentials{}, fmt.Errorf("%s may not be the address that its credential is for; %s", config.URL, r.askForURL())
	}
	data := map[string][]byte{}
	var renames []string
	for key, ending := range credentialVariables {
		data[string(key)] = []byte(r.Getenv(prefix + ending))
		renames = append(renames, strconv.Quote(string(key)), prefix+ending)
	}
	credentials, err := backend.ReadCredentials(data, r.driver.Traits().CredentialForms)
	if err != nil {
		return credentials, errors.New("the environment " + strings.NewReplacer(renames...).Replace(err.Error()))
	}
	return credentials, nil
}

// takesGeneralCredential is never true of a connection with a URL of its own. Among several connections it is
// true of the only "default", and of one whose organization ID makes the backend prove that the credential acts
// there. Any other would be shown the credential's own organization as if that were its own.
func (r route) takesGeneralCredential(config backend.Config) bool {
	switch {
	case r.url.own || !r.hasGeneralBackend():
		return false
	case !r.several():
		return true
	case config.OrganizationID != "":
		return r.stated == nil || r.belongsAt(config.URL)
	default:
		return r.key.Name == manifest.DefaultConnection && r.key.Namespace != "" &&
			!slices.ContainsFunc(r.chosen, func(other plan.ConnectionKey) bool { return other != r.key && sameName(other, r.key) })
	}
}

// belongsAt reports whether a URL that was not given for this connection is its own too: its manifest says so
// or, with no manifest, the URL was not given for the general credential.
func (r route) belongsAt(endpoint string) bool {
	if r.stated == nil {
		return !r.hasCredential(generalPrefix)
	}
	stated, _ := r.stated.Endpoint()
	return stated == endpoint
}
