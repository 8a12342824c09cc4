package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/live"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// generalPrefix begins the variables that name no connection.
const generalPrefix = "ROLESYNC_"

// The endings of the variables. None may end in another, or two connections could share a variable.
const (
	variableBackend        = "BACKEND"
	variableURL            = "URL"
	variableOrganizationID = "ORGANIZATION_ID"
)

var credentialVariables = map[backend.CredentialKey]string{
	backend.KeyAPIKey:       "API_KEY",
	backend.KeyClientID:     "CLIENT_ID",
	backend.KeyClientSecret: "CLIENT_SECRET",
	backend.KeyUsername:     "USERNAME",
	backend.KeyPassword:     "PASSWORD",
	backend.KeyToken:        "TOKEN",
	backend.KeyCA:           "CA_CRT",
}

// environment gives each connection its backend, URL and credential when there is no cluster. They come
// from flags and variables only, because a pull request could change a manifest. A manifest can only make
// it refuse to send a credential.
type environment struct {
	*orgFlags
	// known are the connections of the input and of --connection, and chosen those that are read.
	known, chosen []plan.ConnectionKey
}

func (f *orgFlags) environment(known, chosen []plan.ConnectionKey) (environment, error) {
	e := environment{orgFlags: f, known: distinctConnections(slices.Concat(known, chosen)), chosen: chosen}
	if f.requestsPerSecond < 1 {
		return e, errors.New("--requests-per-second must be 1 or more")
	}
	if _, given := f.organizationID.general(); given && e.several() {
		return e, errors.New("--organization-id does not say which connection it is for; write --organization-id NAME=ID")
	}
	return e, cmp.Or(f.backend.check("backend", e.known, e.several()), f.url.check("url", e.known, e.several()),
		f.organizationID.check("organization-id", e.known, e.several()), f.ownerID.check("owner-id", e.known, e.several()))
}

func (e environment) several() bool { return len(e.chosen) > 1 }

// prefixesOf returns the beginnings of a connection's variables, without and with its namespace.
func prefixesOf(key plan.ConnectionKey) []string {
	spell := func(name string) string {
		return generalPrefix + strings.ToUpper(strings.NewReplacer("-", "_", ".", "_").Replace(name)) + "_"
	}
	return []string{spell(key.Name), spell(cmp.Or(key.Namespace, "cluster") + "__" + key.Name)}
}

// prefix is that of the connection's own variables: one that no other connection has, and that is in use if
// any is.
func (e environment) prefix(key plan.ConnectionKey) (string, error) {
	own := slices.DeleteFunc(prefixesOf(key), func(prefix string) bool {
		return slices.ContainsFunc(e.known, func(other plan.ConnectionKey) bool {
			return other != key && slices.Contains(prefixesOf(other), prefix)
		})
	})
	if len(own) == 0 {
		return "", fmt.Errorf("another connection's variables also begin with %s; rename one of them", prefixesOf(key)[1])
	}
	for _, prefix := range slices.Backward(own) {
		if e.hasCredential(prefix) || e.Getenv(prefix+variableURL) != "" {
			return prefix, nil
		}
	}
	return own[0], nil
}

func (e environment) hasCredential(prefix string) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(credentialVariables)), func(ending string) bool { return e.Getenv(prefix+ending) != "" })
}

// setting is a value with the flag or variable that gave it.
type setting struct {
	value, source string
	// given is false for a default, and own says that it was given for one connection.
	given, own bool
}

func (e environment) setting(flag string, values *perConnection, key plan.ConnectionKey, variable string) setting {
	if value, given := values.own(key); given {
		return setting{value: value, source: flag, given: true, own: true}
	}
	if value := e.Getenv(variable); value != "" {
		return setting{value: value, source: variable, given: true, own: true}
	}
	value, given := values.general()
	return setting{value: value, source: flag, given: given}
}

// target says where and how to read a connection. stated is its manifest, or nil.
func (e environment) target(key plan.ConnectionKey, stated plan.Object) (live.Target, error) {
	prefix, err := e.prefix(key)
	if err != nil {
		return live.Target{}, err
	}
	vendor := e.setting("--backend", &e.backend, key, prefix+variableBackend)
	if !vendor.given {
		return live.Target{}, fmt.Errorf("its backend is not known; pass --backend %s=BACKEND, or set %s", key.Name, prefix+variableBackend)
	}
	r := route{environment: e, key: key, ownPrefix: prefix, url: e.setting("--url", &e.url, key, prefix+variableURL)}
	if r.driver, err = e.driver(vendor.source, vendor.value); err != nil {
		return live.Target{}, err
	}
	organizationID := e.setting("--organization-id", &e.organizationID, key, prefix+variableOrganizationID).value
	if stated != nil {
		if r.stated = plan.NewConnection(stated, e.Drivers); r.stated == nil || r.stated.Traits.Name != r.driver.Traits().Name {
			return live.Target{}, fmt.Errorf("the manifest of %s is for another backend than %s %s; mend one of them, or pass --backend %s=BACKEND",
				key, vendor.source, r.driver.Traits().Name, key.Name)
		}
		organizationID = cmp.Or(organizationID, r.stated.Settings.OrganizationID)
	}
	config := backend.Config{OrganizationID: organizationID}
	if config.URL, err = r.endpoint(); err != nil {
		return live.Target{}, err
	}
	if config.Credentials, err = r.credentials(config); err != nil {
		return live.Target{}, err
	}
	return live.Target{Driver: r.driver, RequestsPerSecond: e.requestsPerSecond, Progress: e.progress, Config: config}, nil
}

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
