package export

import (
	"crypto/sha256"
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// maxSlug keeps a name of three slugs and two hashes within the limit of 253.
const maxSlug = 48

var (
	camelHump = regexp.MustCompile(`([a-z0-9])([A-Z])`)
	accents   = regexp.MustCompile(`\pM`)
	// A single dot or dash between words is kept; anything else becomes one dash.
	separators = regexp.MustCompile(`[^a-z0-9]{2,}|[^a-z0-9.]`)
)

// namePart is one thing that an object is named after: a role or a user.
type namePart struct {
	slug string
	// identity identifies the role or user in full. exact says that no other role or user has the same
	// slug.
	identity string
	exact    bool
}

// objectName depends only on its parts, so it stays the same as the organization changes. It ends in a
// hash unless every part is exact. No slug contains "--", so a name with a hash cannot collide with a
// name without a hash.
func objectName(parts ...namePart) string {
	var slugs []string
	hash, exact := sha256.New(), true
	for _, p := range parts {
		slugs, exact = append(slugs, p.slug), exact && p.exact
		hash.Write([]byte(p.identity + "\x00"))
	}
	if !exact {
		slugs = append(slugs, hex.EncodeToString(hash.Sum(nil)[:6]))
	}
	return strings.Join(slugs, "--")
}

// freeName is the name for a new object of those kinds. It gets a number if the cluster or this export
// already has the name for something else.
func (e exporter) freeName(parts []namePart, kinds ...string) string {
	base := objectName(parts...) + connectionSuffix(e.connection.Key)
	name := base
	keyOf := func(kind string) plan.ObjectKey {
		return plan.ObjectKey{Kind: kind, Namespace: e.Namespace, Name: name}
	}
	for number := 2; slices.ContainsFunc(kinds, func(kind string) bool { return e.existing.names[keyOf(kind)] }); number++ {
		name = base + "--" + strconv.Itoa(number)
	}
	for _, kind := range kinds {
		e.existing.names[keyOf(kind)] = true
	}
	return name
}

// connectionSuffix keeps the exports of several connections apart in one namespace.
func connectionSuffix(key plan.ConnectionKey) string {
	slug := slugOf(key.Name, "connection")
	name := objectName(namePart{slug: slug, identity: key.Name, exact: slug == key.Name})
	switch {
	case key.Kind() == v1.KindClusterOrgConnection:
		return "--via--" + name
	case key.Name == manifest.DefaultConnection:
		return ""
	default:
		return "--on--" + name
	}
}

func slugOf(name, fallback string) string {
	slug := separators.ReplaceAllString(strings.ToLower(accents.ReplaceAllString(norm.NFKD.String(name), "")), "-")
	if slug = strings.Trim(slug[:min(len(slug), maxSlug)], "-."); slug == "" {
		return fallback
	}
	return slug
}

func rolePart(driver backend.Driver, role string) namePart {
	slug := slugOf(camelHump.ReplaceAllString(role, "$1-$2"), "role")
	return namePart{slug: slug, identity: role, exact: driver.RoleName(slug) == role}
}

func userPart(user backend.User, selector v1.UserSelector) namePart {
	slug, key := slugOf(user.Label(), "user"), plan.SelectorKey(selector)
	return namePart{slug: slug, identity: string(key), exact: key == plan.UsernameKey(slug)}
}
