package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/live"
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

// prefix begins the connection's own variables. Of the prefixes that no other connection shares, it is the longest
// with a credential or a URL set, or else the shortest.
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
	c := connectionEnv{environment: e, key: key, ownPrefix: prefix, url: e.setting("--url", &e.url, key, prefix+variableURL)}
	if c.driver, err = e.driver(vendor.source, vendor.value); err != nil {
		return live.Target{}, err
	}
	organizationID := e.setting("--organization-id", &e.organizationID, key, prefix+variableOrganizationID).value
	if stated != nil {
		if c.stated = plan.NewConnection(stated, e.Drivers); c.stated == nil || c.stated.Traits.Name != c.driver.Traits().Name {
			return live.Target{}, fmt.Errorf("the manifest of %s is for another backend than %s %s; mend one of them, or pass --backend %s=BACKEND",
				key, vendor.source, c.driver.Traits().Name, key.Name)
		}
		organizationID = cmp.Or(organizationID, c.stated.Settings.OrganizationID)
	}
	config := backend.Config{OrganizationID: organizationID}
	if config.URL, err = c.endpoint(); err != nil {
		return live.Target{}, err
	}
	if config.Credentials, err = c.credentials(config); err != nil {
		return live.Target{}, err
	}
	return live.Target{Driver: c.driver, RequestsPerSecond: e.requestsPerSecond, Progress: e.progress, Config: config}, nil
}
