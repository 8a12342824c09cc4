package dryrun

import (
	"cmp"
	"slices"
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
}

// Temporary reports whether the role ends by itself.
func (e Expiry) Temporary() bool { return !e.Until.IsZero() }

func (e Expiry) String() string {
	if e.Temporary() {
		return e.Role + " until " + e.Until.Format(time.RFC3339)
	}
	return e.Role + " with no end"
}

// Expiries maps each user's ID to their expiries, sorted by role.
type Expiries map[string][]Expiry

// Of returns the expiry of one role of a user.
func (e Expiries) Of(userID, role string) (Expiry, bool) {
	i := slices.IndexFunc(e[userID], func(expiry Expiry) bool { return expiry.Role == role })
	if i < 0 {
		return Expiry{}, false
	}
	return e[userID][i], true
}

// Expiries returns the roles that bindings keep, and the roles that they have yet to revoke. It reads
// the claims, so a binding that only observes or has lost to a competitor is left out.
func (d DryRun) Expiries() (live, ending Expiries) {
	live, ending = Expiries{}, Expiries{}
	for _, object := range d.managedObjects() {
		binding, is := object.(*v1.UserRoleBinding)
		if !is {
			continue
		}
		kept, leaving := d.Input(plan.PolicyOf(binding).Connection).ClaimedRoles(binding)
		live.add(binding, kept)
		ending.add(binding, leaving)
	}
	return live, ending
}

// add records the binding's roles. Where two bindings give the same role, the later end is kept.
func (e Expiries) add(binding *v1.UserRoleBinding, roles []string) {
	userID := binding.Status.UserID
	for _, role := range roles {
		known, expiry := e[userID], Expiry{Role: role, Until: plan.Expiry(binding).UTC()}
		i, found := slices.BinarySearchFunc(known, expiry, func(a, b Expiry) int { return cmp.Compare(a.Role, b.Role) })
		if !found {
			e[userID] = slices.Insert(known, i, expiry)
		} else if known[i].Temporary() && (!expiry.Temporary() || expiry.Until.After(known[i].Until)) {
			known[i] = expiry
		}
	}
}
