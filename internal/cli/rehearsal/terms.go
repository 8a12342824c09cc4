package rehearsal

import (
	"cmp"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Term is a role that bindings give someone, now or once a temporary one has ended.
type Term struct {
	Role string `json:"role"`
	// Until is zero if a standing binding gives the role.
	Until time.Time `json:"until,omitzero"`
}

// Temporary reports whether the role ends by itself.
func (t Term) Temporary() bool { return !t.Until.IsZero() }

func (t Term) String() string {
	if t.Temporary() {
		return t.Role + " until " + t.Until.Format(time.RFC3339)
	}
	return t.Role + " with no end"
}

// Terms are those of each user, by ID, in the order of the roles.
type Terms map[string][]Term

// Of returns the user's term of a role.
func (t Terms) Of(userID, role string) (Term, bool) {
	i := slices.IndexFunc(t[userID], func(term Term) bool { return term.Role == role })
	if i < 0 {
		return Term{}, false
	}
	return t[userID][i], true
}

// Terms goes by the bindings' claims, so one that observes or has lost gives nothing. Ending are
// those that a binding has yet to revoke.
func (r Rehearsal) Terms() (live, ending Terms) {
	live, ending = Terms{}, Terms{}
	for _, object := range r.dependants() {
		binding, is := object.(*v1.UserRoleBinding)
		if !is {
			continue
		}
		kept, leaving := r.World(plan.PolicyOf(binding).Connection).Intent(binding)
		live.addAll(binding, kept)
		ending.addAll(binding, leaving)
	}
	return live, ending
}

func (t Terms) addAll(binding *v1.UserRoleBinding, roles []string) {
	for _, role := range roles {
		t.add(binding.Status.UserID, Term{Role: role, Until: plan.Expiry(binding).UTC()})
	}
}

// add keeps the longer of two terms of one role.
func (t Terms) add(userID string, term Term) {
	known := t[userID]
	i, found := slices.BinarySearchFunc(known, term, func(a, b Term) int { return cmp.Compare(a.Role, b.Role) })
	if !found {
		t[userID] = slices.Insert(known, i, term)
	} else if known[i].Temporary() && (!term.Temporary() || term.Until.After(known[i].Until)) {
		known[i] = term
	}
}
