package plan

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// ScopesKey is the key under which a change in which scopes exist, or in whether they can be read, is
// announced.
const ScopesKey Key = "scopes"

// ScopeKey is the key that all spellings of a scope's name share.
func ScopeKey(name string) Key { return Key("scope:" + normalizeScope(name)) }

// normalizeScope ignores letter case, stray spaces and the dot at the end of a zone's name.
func normalizeScope(scope string) string {
	kind, name, found := strings.Cut(scope, ":")
	if !found {
		return normalize(scope)
	}
	if kind, name = normalize(kind)+":", normalize(name); kind == backend.ZoneScope && name != "." {
		name = strings.TrimSuffix(name, ".")
	}
	return kind + name
}

// scopeSet is normalised names, sorted and without repeats.
type scopeSet []string

func scopeSetOf(typed []string) (set scopeSet) {
	for _, scope := range typed {
		set = append(set, normalizeScope(scope))
	}
	slices.Sort(set)
	return slices.Compact(set)
}

// has takes a name in any spelling.
func (s scopeSet) has(scope string) bool {
	_, found := slices.BinarySearch(s, normalizeScope(scope))
	return found
}

func (s scopeSet) lacks(scope string) bool { return !s.has(scope) }

// checkScopes adds the errors in spec.scopes. The connection may be nil.
func (e *FieldErrors) checkScopes(connection *Connection, scopes []string) {
	if scopes != nil && connection != nil && !connection.Capabilities.Has(backend.Scopes) {
		e.add("spec.scopes", v1.ReasonUnsupported, "a role on %s applies in the whole organization; remove scopes", connection.Traits.Name)
		return
	}
	for i, typed := range scopes {
		field := fmt.Sprintf("spec.scopes[%d]", i)
		switch kind, name, _ := strings.Cut(normalizeScope(typed), ":"); {
		case name == "" || kind+":" != backend.AccountScope && kind+":" != backend.ZoneScope:
			e.add(field, v1.ReasonRejected, "%q is not a scope; write it like account:acme or zone:example.com", typed)
		case strings.Contains(name, "*"):
			e.add(field, v1.ReasonRejected, "%q is a pattern; name each account or zone in full", typed)
		}
	}
}

// appliesEverywhere reports whether scopes make no difference to a holder of the role.
func (in Input) appliesEverywhere(name string) bool {
	return slices.Contains(in.Connection.Traits.Zones.AllZonesRoles, name)
}

// widensInScopes reports whether the next role may allow the user more in their scopes than the one
// they hold. Scopes that are to go must then go before the role changes.
func (in Input) widensInScopes(held, next string) bool {
	return in.can(backend.Scopes) && !in.appliesEverywhere(held) && !in.appliesEverywhere(next) && !in.covers(held, next)
}

// revokingOnlyWidens reports whether the base role, which a revocation leaves the user with, allows all
// that the role does and more. No access lasts longer if such a revocation waits for the scopes to go.
func (in Input) revokingOnlyWidens(role string) bool {
	base := in.Connection.Traits.BaseRole
	return in.widensInScopes(role, base) && in.covers(base, role)
}

// zonesOf returns the zones that the scopes reach.
func (in Input) zonesOf(scopes []string) (zones []string) {
	for _, name := range scopes {
		for _, scope := range in.Backend.ScopesLike(ScopeKey(name)) {
			if scope.Name == name {
				zones = append(zones, scope.Zones...)
			}
		}
	}
	slices.Sort(zones)
	return slices.Compact(zones)
}

func stillHoldsScopes(user backend.User, scopes []string) string {
	return fmt.Sprintf("%q still holds %s", user.Label(), describeScopes(scopes))
}

// removeScope decides on taking the first of the scopes from a user. The step names no other, since a
// tenant may read it.
func (in Input) removeScope(user backend.User, scopes []string, priority Priority) Decision {
	decision := in.guardedWrite(Step{
		Action: RemoveScope, User: user, Scope: scopes[0], Priority: priority, Rereads: []Target{ScopeHoldersTarget(scopes[0])},
		Before: describeScopes(scopes[:1]), After: "no " + describeScopes(scopes[:1]),
	}, nil)
	if decision.Step == nil {
		decision.Message = stillHoldsScopes(user, scopes) + ": " + decision.Message
	}
	// A removal needs no sweep, unless an earlier write is unconfirmed.
	if decision.Step == nil || !in.Backend.Settled(ScopesTarget(user.ID)) {
		return in.requiringScopes(decision, user)
	}
	return decision
}

// requiringScopes makes a decision wait for a sweep that is newer than its object.
func (in Input) requiringScopes(decision Decision, user backend.User) Decision {
	// The call subscribes the object to ScopesKey, which keeps the background sweeps going.
	_ = in.Backend.ScopeFailure()
	if target := ScopesTarget(user.ID); !slices.Contains(decision.RequiredReads, target) {
		return decision.requiring(target)
	}
	return decision
}

// DependsOnScopes reports whether the decision could change with what a sweep shows.
func (d Decision) DependsOnScopes() bool {
	return d.Step != nil && d.Step.Scope != "" || slices.ContainsFunc(d.RequiredReads, func(target Target) bool { return target.Kind == TargetScopes })
}

func scopesUnknown(reason string, user backend.User, failure *backend.Error) Decision {
	return noWrite(reason, "cannot tell which scopes %q holds: %s", user.Label(), failure.Message)
}
