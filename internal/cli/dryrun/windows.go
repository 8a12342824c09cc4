package dryrun

import (
	"cmp"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Window is a role that a Scheduled binding will give.
type Window struct {
	// User is the account's label, or the name in the spec while no one account has it. UserID is then empty.
	User   string `json:"-"`
	UserID string `json:"-"`
	Expiry
	From     time.Time `json:"from"`
	Priority int32     `json:"priority,omitempty"`
	Paused   bool      `json:"paused,omitempty"`
	Group    string    `json:"group,omitempty"`
	Reason   string    `json:"reason,omitempty"`
	// Obstacle says why the start would fail as things stand, such as a missing account.
	Obstacle string `json:"obstacle,omitempty"`
}

// Windows returns what the Scheduled bindings will give, by start. A binding that only observes, is not allowed or
// is skipped gives nothing.
func (d DryRun) Windows() (windows []Window) {
	for binding := range d.bindings() {
		policy := plan.PolicyOf(binding)
		if policy.Observe || plan.PhaseOf(binding, d.Now) != plan.BindingScheduled {
			continue
		}
		in, selector := d.Input(policy.Connection), plan.SelectorKey(binding.Spec.User)
		decision, status := in.Binding(binding)
		window := Window{
			User: selector.Value(), From: binding.Spec.NotBefore.UTC(), Priority: binding.Spec.Priority, Paused: policy.Paused,
			Expiry: Expiry{Role: cmp.Or(in.RoleNameOf(binding), binding.Spec.RoleRef.Name), Until: plan.Expiry(binding).UTC(), Scopes: binding.Spec.Scopes},
			Group:  GroupOf(binding), Reason: binding.Spec.Reason, Obstacle: status.StartProblem,
		}
		if found := d.Organization.Users(selector); len(found) == 1 {
			window.User, window.UserID = found[0].Label(), found[0].ID
		}
		if skipped := window.UserID == "" && window.Obstacle == ""; decision.Reason == v1.ReasonScheduled && !skipped {
			windows = append(windows, window)
		}
	}
	slices.SortStableFunc(windows, func(a, b Window) int { return a.From.Compare(b.From) })
	return windows
}
