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

// connectionEnv is the environment of one connection. It keeps a credential from being sent to a URL that it is not for.
type connectionEnv struct {
	environment
	key       plan.ConnectionKey
	ownPrefix string
	driver    backend.Driver
	url       setting
	// stated is nil if the connection's manifest is not in the input.
	stated *plan.Connection
}

// hasGeneralBackend reports whether a bare --url and the general credential can be meant for the connection.
func (c connectionEnv) hasGeneralBackend() bool {
	name, given := c.backend.general()
	general, err := c.app.driver("--backend", name)
	return !given && !c.several() || err == nil && general.Traits().Name == c.driver.Traits().Name
}

func (c connectionEnv) endpoint() (string, error) {
	// An empty --url is an error; otherwise an unset variable in a script would send a test key to the
	// vendor's real address.
	url, traits := c.url.value, c.driver.Traits()
	switch {
	case c.url.own:
	case c.url.given && !c.hasGeneralBackend():
		return "", fmt.Errorf("--url is for another backend than %s; %s", traits.Name, c.askForURL())
	case c.url.given:
	case traits.DefaultURL == "":
		return "", fmt.Errorf("%s has no address of its own; pass your server's with --url", traits.Name)
	default:
		url = traits.DefaultURL
	}
	endpoint, err := backend.NormalizeURL(url, c.allowHTTP)
	if err != nil {
		return "", errors.New(c.url.source + " " + strings.NewReplacer("set allowHTTP: true", "pass --allow-http", "Secret", "environment").Replace(err.Error()))
	}
	return endpoint, nil
}

func (c connectionEnv) askForURL() string {
	return fmt.Sprintf("pass --url %s=URL, or set %s", c.key.Name, c.ownPrefix+variableURL)
}

// credentials returns the connection's own credential, or the general one where that is certainly meant.
func (c connectionEnv) credentials(config backend.Config) (backend.Credentials, error) {
	prefix := c.ownPrefix
	switch {
	case !c.hasCredential(prefix) && c.usesGeneralCredential(config):
		prefix = generalPrefix
	case c.hasCredential(prefix) && !c.url.own && !c.belongsAt(config.URL):
		return backend.Credentials{}, fmt.Errorf("%s may not be the address that its credential is for; %s", config.URL, c.askForURL())
	}
	data := map[string][]byte{}
	var renames []string
	for key, ending := range credentialVariables {
		data[string(key)] = []byte(c.Getenv(prefix + ending))
		renames = append(renames, strconv.Quote(string(key)), prefix+ending)
	}
	credentials, err := backend.ReadCredentials(data, c.driver.Traits().CredentialForms)
	if err != nil {
		return credentials, errors.New("the environment " + strings.NewReplacer(renames...).Replace(err.Error()))
	}
	return credentials, nil
}

// usesGeneralCredential is never true of a connection with a URL of its own. Among several connections it is
// true of the only "default", and of one whose organization ID makes the backend prove that the credential acts
// there. Any other would be shown the credential's own organization as if that were its own.
func (c connectionEnv) usesGeneralCredential(config backend.Config) bool {
	switch {
	case c.url.own || !c.hasGeneralBackend():
		return false
	case !c.several():
		return true
	case config.OrganizationID != "":
		return c.stated == nil || c.belongsAt(config.URL)
	default:
		return c.key.Name == manifest.DefaultConnection && c.key.Namespace != "" &&
			!slices.ContainsFunc(c.chosen, func(other plan.ConnectionKey) bool { return other != c.key && sameName(other, c.key) })
	}
}

// belongsAt reports whether the connection's credential may go to a URL that was not given for it by name. Its manifest
// must have that URL. With no manifest, there must be no general credential, for which the URL may be meant.
func (c connectionEnv) belongsAt(endpoint string) bool {
	if c.stated == nil {
		return !c.hasCredential(generalPrefix)
	}
	stated, _ := c.stated.Endpoint()
	return stated == endpoint
}
