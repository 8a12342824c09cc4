package access

import (
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// Scope is an account membership or a direct zone grant.
type Scope struct {
	Name  string   `json:"name"`
	Zones []string `json:"zones"`
	// Bindings are those that list the scope, each as "namespace/name".
	Bindings []string `json:"bindings,omitempty"`
	// OutsideGit says that bindings were read, and none lists the scope.
	OutsideGit bool `json:"outsideGit,omitempty"`
}

// String names the zones, unless the scope's name already does.
func (s Scope) String() string {
	if _, name, _ := strings.Cut(s.Name, ":"); slices.Equal(s.Zones, []string{name}) {
		return s.Name
	}
	return s.Name + " (" + text.List(s.Zones, "no zone") + ")"
}

// Source says in words where the scope comes from, or returns "" if no bindings were read.
func (s Scope) Source() string {
	switch {
	case s.OutsideGit:
		return "no binding lists it"
	case len(s.Bindings) > 0:
		return "binding " + text.List(s.Bindings, "")
	default:
		return ""
	}
}

// Zones is where a role applies. It is empty on a backend without the capability Scopes.
type Zones struct {
	// AllZones says that the role needs no scope.
	AllZones bool    `json:"allZones,omitempty"`
	Scopes   []Scope `json:"scopes,omitempty"`
	// MoreZonesPossible says that the scopes could not all be read, or that the role may need none.
	MoreZonesPossible bool `json:"moreZonesPossible,omitempty"`
}

// Where says it in words.
func (z Zones) Where() string {
	var parts []string
	if z.AllZones {
		parts = append(parts, "all zones")
	}
	for _, scope := range z.Scopes {
		parts = append(parts, scope.String())
	}
	if z.MoreZonesPossible && len(parts) > 0 {
		parts = append(parts, "perhaps more")
	} else if z.MoreZonesPossible {
		return "zones unknown"
	}
	return text.List(parts, "no zone")
}

// reachesAny says whether there is a zone in which the role applies.
func (z Zones) reachesAny() Verdict {
	switch {
	case z.AllZones || slices.ContainsFunc(z.Scopes, func(scope Scope) bool { return len(scope.Zones) > 0 }):
		return Yes
	case z.MoreZonesPossible:
		return Unknown
	default:
		return No
	}
}

// HasScopes reports whether a role applies only in the zones that its holder is given.
func (r Reviewer) HasScopes() bool { return r.connection().Capabilities.Has(backend.Scopes) }

// zones says where these roles apply for someone with these scopes.
func (r Reviewer) zones(roles, scopes []string) (zones Zones) {
	if !r.HasScopes() {
		return zones
	}
	zones.MoreZonesPossible = r.ScopesError != nil
	for _, name := range roles {
		reach := r.Input(r.Connection).ReachOf(name)
		zones.AllZones = zones.AllZones || reach == plan.ReachesAllZones
		zones.MoreZonesPossible = zones.MoreZonesPossible || reach == plan.ReachUnknown
	}
	zones.MoreZonesPossible = zones.MoreZonesPossible && !zones.AllZones
	for _, name := range scopes {
		zones.Scopes = append(zones.Scopes, Scope{Name: name, Zones: append([]string{}, r.ZonesByScope[name]...)})
	}
	return zones
}

// traceScopes finds the bindings that list each of the user's scopes.
func (r Reviewer) traceScopes(user backend.User, scopes []Scope) {
	if !r.KnowsBindings || len(scopes) == 0 {
		return
	}
	var bindings []*v1.UserRoleBinding
	for _, role := range user.Roles {
		bindings = append(bindings, r.Input(r.Connection).BindingsNaming(user, role)...)
	}
	for i, scope := range scopes {
		listing := slices.DeleteFunc(slices.Clone(bindings), func(binding *v1.UserRoleBinding) bool {
			return !slices.ContainsFunc(binding.Spec.Scopes, func(typed string) bool { return plan.ScopeKey(typed) == plan.ScopeKey(scope.Name) })
		})
		scopes[i].Bindings, scopes[i].OutsideGit = bindingNames(listing), len(listing) == 0
	}
}
