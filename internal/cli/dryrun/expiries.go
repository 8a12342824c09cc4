package dryrun

import (
	"cmp"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Expiry is a role that bindings give someone, now or once a temporary one has ended.
type Expiry struct {
	Role string `json:"role"`
	// Until is zero if a standing binding gives the role.
	Until time.Time `json:"until,omitzero"`
}

// Temporary reports whether the role ends by itself.
func (t Expiry) Temporary() bool { return !t.Until.IsZero() }

func (t Expiry) String() string {
	if t.Temporary() {
		return t.Role + " until " + t.Until.Format(time.RFC3339)
	}
	return t.Role + " with no end"
}

// Expiries are those of each user, by ID, in the order of the roles.
type Expiries map[string][]Expiry

// Of returns the user's term of a role.
func (t Expiries) Of(userID, role string) (Expiry, bool) {
	i := slices.IndexFunc(t[userID], func(term Expiry) bool { return term.Role == role })
	if i < 0 {
		return Expiry{}, false
	}
	return t[userID][i], true
}

// Expiries goes by the bindings' claims, so one that observes or has lost gives nothing. Ending are
// those that a binding has yet to revoke.
func (r DryRun) Expiries() (live, ending Expiries) {
	live, ending = Expiries{}, Expiries{}
	for _, object := range r.managedObjects() {
		binding, is := object.(*v1.UserRoleBinding)
		if !is {
			continue
		}
		kept, leaving := r.Input(plan.PolicyOf(binding).Connection).ClaimedRoles(binding)
		live.addAll(binding, kept)
		ending.addAll(binding, leaving)
	}
	return live, ending
}

func (t Expiries) addAll(binding *v1.UserRoleBinding, roles []string) {
	for _, role := range roles {
		t.add(binding.Status.UserID, Expiry{Role: role, Until: plan.Expiry(binding).UTC()})
	}
}

// add keeps the longer of two terms of one role.
func (t Expiries) add(userID string, term Expiry) {
	known := t[userID]
	i, found := slices.BinarySearchFunc(known, term, func(a, b Expiry) int { return cmp.Compare(a.Role, b.Role) })
	if !found {
		t[userID] = slices.Insert(known, i, term)
	} else if known[i].Temporary() && (!term.Temporary() || term.Until.After(known[i].Until)) {
		known[i] = term
	}
}
