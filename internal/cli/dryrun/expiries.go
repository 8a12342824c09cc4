package dryrun

import (
	"cmp"
	"iter"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Expiry is a role that bindings give a user, now or after a temporary binding ends, and how long they
// give it.
type Expiry struct {
	Role string `json:"role"`
	// Until is zero if a standing binding gives the role.
	Until time.Time `json:"until,omitzero"`
	// Scopes are those that the binding sets, and nil if it leaves them alone.
	Scopes []string `json:"scopes,omitzero"`
}

// Temporary reports whether the role ends by itself.
func (e Expiry) Temporary() bool { return !e.Until.IsZero() }

func (e Expiry) String() string {
	role := e.Role
	if e.Scopes != nil {
		role += " in [" + strings.Join(e.Scopes, ", ") + "]"
	}
	if e.Temporary() {
		return role + " until " + e.Until.Format(time.RFC3339)
	}
	return role + " with no end"
}

// Equal reports whether both give the same for as long.
func (e Expiry) Equal(other Expiry) bool { return e.covers(other) && other.covers(e) }

// covers reports whether the other expiry adds nothing to this one.
func (e Expiry) covers(other Expiry) bool {
	return e.Role == other.Role && (!e.Temporary() || other.Temporary() && !other.Until.After(e.Until)) &&
		(other.Scopes == nil || e.Scopes != nil && slices.Equal(e.Scopes, other.Scopes))
}

// Expiries maps each user's ID to their expiries, sorted by role and then by end. A role is there twice
// only if its scopes change when the first ends.
type Expiries map[string][]Expiry

// Of returns the expiries of one role of a user.
func (e Expiries) Of(userID, role string) []Expiry {
	return slices.DeleteFunc(slices.Clone(e[userID]), func(expiry Expiry) bool { return expiry.Role != role })
}

// Expiries returns the roles that bindings keep, and the roles that they have yet to revoke. It reads
// the claims, so a binding that only observes or has lost to a competitor is left out.
func (d DryRun) Expiries() (live, ending Expiries) {
	live, ending = Expiries{}, Expiries{}
	for binding := range d.bindings() {
		kept, leaving := d.claimedRoles(binding)
		until := plan.Expiry(binding).UTC()
		for _, role := range kept {
			live.add(binding.Status.UserID, Expiry{Role: role, Until: until, Scopes: keptScopes(binding)})
		}
		for _, role := range leaving {
			ending.add(binding.Status.UserID, Expiry{Role: role, Until: until})
		}
	}
	return live, ending
}

// EndingScopes returns, by user ID, the scopes that a binding has claimed and none keeps.
func (d DryRun) EndingScopes() map[string][]string {
	ending, kept := map[string][]string{}, map[string][]string{}
	for binding := range d.bindings() {
		userID := binding.Status.UserID
		roles, leaving := d.claimedRoles(binding)
		if len(roles)+len(leaving) > 0 {
			ending[userID] = append(ending[userID], binding.Status.Claim.Scopes...)
		}
		if len(roles) > 0 {
			kept[userID] = append(kept[userID], keptScopes(binding)...)
		}
	}
	for userID := range ending {
		ending[userID] = plan.Without(ending[userID], kept[userID])
	}
	return ending
}

func (d DryRun) bindings() iter.Seq[*v1.UserRoleBinding] {
	return func(yield func(*v1.UserRoleBinding) bool) {
		for _, object := range d.managedObjects() {
			if binding, is := object.(*v1.UserRoleBinding); is && !yield(binding) {
				return
			}
		}
	}
}

func (d DryRun) claimedRoles(binding *v1.UserRoleBinding) (kept, ending []string) {
	return d.Input(plan.PolicyOf(binding).Connection).ClaimedRoles(binding)
}

// keptScopes are those of the claim that the spec still names, or nil if the binding sets none.
func keptScopes(binding *v1.UserRoleBinding) []string {
	if !binding.Status.Claim.ManagesScopes || binding.Spec.Scopes == nil {
		return nil
	}
	return slices.DeleteFunc(append([]string{}, binding.Status.Claim.Scopes...), func(claimed string) bool {
		return !slices.ContainsFunc(binding.Spec.Scopes, func(typed string) bool { return plan.ScopeKey(typed) == plan.ScopeKey(claimed) })
	})
}

// add keeps only the later end where two bindings give the same.
func (e Expiries) add(userID string, expiry Expiry) {
	if slices.ContainsFunc(e[userID], func(known Expiry) bool { return known.covers(expiry) }) {
		return
	}
	e[userID] = append(slices.DeleteFunc(e[userID], expiry.covers), expiry)
	slices.SortFunc(e[userID], func(a, b Expiry) int {
		if a.Temporary() && b.Temporary() {
			return cmp.Or(cmp.Compare(a.Role, b.Role), a.Until.Compare(b.Until))
		}
		// The zero time of a standing binding goes last.
		return cmp.Or(cmp.Compare(a.Role, b.Role), b.Until.Compare(a.Until))
	})
}
