package preview

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// ScopeChange is where a person's role applies, on a backend that has scopes.
type ScopeChange struct {
	Gained []Scope `json:"gained"`
	Lost   []Scope `json:"lost"`
	Kept   []Scope `json:"kept"`
	// AllZonesBefore and AllZonesAfter say that the role needs no scope.
	AllZonesBefore bool `json:"allZonesBefore"`
	AllZonesAfter  bool `json:"allZonesAfter"`
	// Incomplete says that the person may have scopes that could not be read.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Scope is an account or a zone, with the zones that it reaches.
type Scope struct {
	Name  string   `json:"name"`
	Zones []string `json:"zones"`
}

func (s Scope) String() string {
	const shown = 5
	switch {
	case strings.HasPrefix(s.Name, backend.ZoneScope):
		return "scope " + s.Name
	case len(s.Zones) == 0:
		return fmt.Sprintf("scope %s (no zones)", s.Name)
	case len(s.Zones) > shown:
		return fmt.Sprintf("scope %s (%s and %d more)", s.Name, strings.Join(s.Zones[:shown], ", "), len(s.Zones)-shown)
	default:
		return fmt.Sprintf("scope %s (%s)", s.Name, strings.Join(s.Zones, ", "))
	}
}

// describe returns a line for each thing that is gained, lost and kept. It takes a nil change.
func (c *ScopeChange) describe() (gained, lost, kept []string) {
	if c == nil {
		return nil, nil, nil
	}
	lines := func(scopes []Scope, allZones bool) (lines []string) {
		if allZones {
			lines = append(lines, "every zone")
		}
		for _, scope := range scopes {
			lines = append(lines, scope.String())
		}
		return lines
	}
	return lines(c.Gained, c.AllZonesAfter && !c.AllZonesBefore), lines(c.Lost, c.AllZonesBefore && !c.AllZonesAfter),
		lines(c.Kept, c.AllZonesBefore && c.AllZonesAfter)
}

// scopeChange is nil where the backend has no scopes.
func (c comparison) scopeChange(old, user backend.User) *ScopeChange {
	if !c.connection.Capabilities.Has(backend.Scopes) {
		return nil
	}
	gained := plan.Without(user.Scopes, old.Scopes)
	return &ScopeChange{
		Gained: c.withZones(gained), Lost: c.withZones(plan.Without(old.Scopes, user.Scopes)), Kept: c.withZones(plan.Without(user.Scopes, gained)),
		AllZonesBefore: c.reaches(c.before, old, plan.ReachesAllZones), AllZonesAfter: c.reaches(c.after, user, plan.ReachesAllZones),
		Incomplete: c.after.ScopeFailure() != nil,
	}
}

func (c comparison) withZones(names []string) []Scope {
	scopes := make([]Scope, len(names))
	for i, name := range names {
		scopes[i] = Scope{Name: name, Zones: []string{}}
		for _, listed := range c.after.ScopesLike(plan.ScopeKey(name)) {
			if listed.Name == name {
				scopes[i].Zones = append(scopes[i].Zones, listed.Zones...)
			}
		}
	}
	return scopes
}

// reaches reports whether one of the user's roles has that reach.
func (c comparison) reaches(organization plan.Observed, user backend.User, reach plan.Reach) bool {
	in := plan.Input{Connection: c.connection, Backend: organization}
	return slices.ContainsFunc(user.Roles, func(role string) bool { return in.ReachOf(role) == reach })
}

// withoutZone reports whether it is certain that the user's role applies in no zone.
func (c comparison) withoutZone(organization plan.Observed, user backend.User) bool {
	return len(user.Scopes) == 0 && organization.ScopeFailure() == nil && c.reaches(organization, user, plan.ReachesScopes)
}
