// Package access works out who can do what in an organization, and which binding says so.
package access

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// Origin is why a person holds a role.
type Origin string

const (
	// Managed is a grant that a binding gives.
	Managed Origin = "Managed"
	// Observed is a grant that a binding only watches.
	Observed Origin = "Observed"
	// Unmanaged is a grant that no binding names.
	Unmanaged Origin = "Unmanaged"
	// Drifted is a grant that a binding names, though the binding is neither Synced nor Observed.
	Drifted Origin = "Drifted"
	// NotAllowed is a grant whose bindings break one of the connection's grantRules.
	NotAllowed Origin = "NotAllowed"
	// Inherited is a role that the user holds indirectly, such as through a group.
	Inherited Origin = "Inherited"
	// Owner is the organization's owner.
	Owner Origin = "Owner"
	// SingleSignOn is a role that an identity provider sets.
	SingleSignOn Origin = "SingleSignOn"
	// Base is the role of everyone who has been granted no other role.
	Base Origin = "Base"
	// Unchecked is a grant that was not compared with bindings, because none were read.
	Unchecked Origin = "Unchecked"
	// Recorded is a grant at a past time.
	Recorded Origin = "Recorded"
)

// Grant is one role of one person.
type Grant struct {
	Role   string `json:"role"`
	Origin Origin `json:"origin"`
	// Bindings are each "namespace/name".
	Bindings []string `json:"bindings,omitempty"`
	// Groups are those for which GroupRoleBindings made some of the bindings.
	Groups []string `json:"groups,omitempty"`
	// Through says where an inherited role comes from.
	Through string `json:"through,omitempty"`
	// NotBefore is set if every binding that gives the role has a start, and ExpiresAt if every one expires.
	NotBefore *time.Time `json:"notBefore,omitempty"`
	ExpiresAt *time.Time `json:"expiresAt,omitempty"`
	// Reasons are the bindings' spec.reason.
	Reasons []string `json:"reasons,omitempty"`
	// BrokenRules has an entry for each binding of the grant that breaks a grant rule, also if another does not.
	BrokenRules []BrokenRule `json:"brokenRules,omitempty"`
	// A Recorded grant has Given, or HeldBefore if it is older than the records that were searched.
	Given      *Given    `json:"given,omitempty"`
	HeldBefore time.Time `json:"heldBefore,omitzero"`

	// own are the bindings that no group stands for.
	own []string
}

// BrokenRule is what a binding's status says against it.
type BrokenRule struct {
	// Binding is "namespace/name".
	Binding string `json:"binding"`
	Message string `json:"message"`
}

func (b BrokenRule) String() string { return "binding " + b.Binding + ": " + b.Message }

// Source says in words where the grant comes from, for how long and why.
func (g Grant) Source() string {
	if len(g.Reasons) > 0 {
		return g.describeOrigin() + "; reason: " + strings.Join(g.Reasons, ", ")
	}
	return g.describeOrigin()
}

func (g Grant) window() (words string) {
	if g.NotBefore != nil {
		words += " from " + plan.Timestamp(*g.NotBefore)
	}
	if g.ExpiresAt != nil {
		words += " until " + plan.Timestamp(*g.ExpiresAt)
	}
	return words
}

func (g Grant) describeOrigin() string {
	bindings := "binding " + text.List(g.Bindings, "")
	if len(g.Groups) > 0 {
		if bindings = "group " + text.List(g.Groups, ""); len(g.own) > 0 {
			bindings += " and binding " + text.List(g.own, "")
		}
	}
	switch g.Origin {
	case Managed:
		if g.ExpiresAt != nil {
			return "temporary: " + bindings + g.window()
		}
		return bindings + g.window()
	case NotAllowed:
		return "breaks a grant rule: " + bindings + g.window()
	case Observed:
		return bindings + ", which only observes"
	case Unmanaged:
		return "unmanaged: nothing in Git gives it"
	case Drifted:
		return "drifted: nothing in Git gives it; see " + bindings
	case Inherited:
		return "inherited from " + g.Through + ": nothing in Git gives it"
	case Owner:
		return "owns the organization"
	case SingleSignOn:
		if len(g.Bindings) > 0 {
			return "set by single sign-on; see " + bindings
		}
		return "set by single sign-on"
	case Recorded:
		return g.recordedSource()
	case Base:
		return "everyone's base role"
	default:
		return "not checked against Git"
	}
}

// OutsideGit reports whether the grant is known to come from no binding. The owner's role, the base
// role and a role that single sign-on sets do not count.
func (g Grant) OutsideGit() bool {
	return g.Origin == Unmanaged || g.Origin == Drifted || g.Origin == Inherited
}

// traceGrant finds the bindings that give a role which the user holds directly.
func (r Reviewer) traceGrant(user backend.User, role string) Grant {
	input := r.Input(r.Connection)
	switch {
	case role == input.Connection.Traits.BaseRole:
		return Grant{Role: role, Origin: Base}
	case user.Owner:
		return Grant{Role: role, Origin: Owner}
	case r.Past != nil:
		return r.Past.grant(user.ID, role)
	case user.SSO.Role:
		return grantBy(role, SingleSignOn, input.BindingsNaming(user, role))
	case !r.KnowsBindings:
		return Grant{Role: role, Origin: Unchecked}
	}

	broken := input.BrokenGrantRules(user, role)
	byOrigin := map[Origin][]*v1.UserRoleBinding{NotAllowed: slices.SortedFunc(maps.Keys(broken), func(a, b *v1.UserRoleBinding) int {
		return dryrun.CompareKeys(plan.KeyOf(a), plan.KeyOf(b))
	})}
	var rules []BrokenRule
	for _, binding := range byOrigin[NotAllowed] {
		rules = append(rules, BrokenRule{Binding: binding.Namespace + "/" + binding.Name, Message: broken[binding].Message})
	}
	for _, binding := range input.BindingsNaming(user, role) {
		if _, breaks := broken[binding]; breaks {
			continue
		}
		origin := Drifted
		theirs := r.Input(plan.PolicyOf(binding).Connection)
		switch decision, _ := theirs.Binding(binding); {
		case decision.Reason == v1.ReasonSynced:
			origin = Managed
		case decision.Reason == v1.ReasonObserved:
			origin = Observed
		case decision.Step != nil && decision.Step.Scope != "":
			// Scopes that have drifted are marked by themselves, and the role may still be the binding's.
			if kept, _ := theirs.ClaimedRoles(binding); slices.Contains(kept, role) {
				origin = Managed
			}
		}
		byOrigin[origin] = append(byOrigin[origin], binding)
	}
	for _, origin := range []Origin{Managed, NotAllowed, Observed, Drifted} {
		if bindings := byOrigin[origin]; len(bindings) > 0 {
			grant := grantBy(role, origin, bindings)
			grant.BrokenRules = rules
			return grant
		}
	}
	return Grant{Role: role, Origin: Unmanaged}
}

func grantBy(role string, origin Origin, bindings []*v1.UserRoleBinding) Grant {
	grant := Grant{Role: role, Origin: origin, Bindings: bindingNames(bindings)}
	var starts, expiries []time.Time
	for _, binding := range bindings {
		if group := dryrun.GroupOf(binding); group == "" {
			grant.own = append(grant.own, binding.Namespace+"/"+binding.Name)
		} else if name := binding.Namespace + "/" + group; !slices.Contains(grant.Groups, name) {
			grant.Groups = append(grant.Groups, name)
		}
		if binding.Spec.NotBefore != nil {
			starts = append(starts, binding.Spec.NotBefore.UTC())
		}
		if expiry := plan.Expiry(binding); !expiry.IsZero() {
			expiries = append(expiries, expiry.UTC())
		}
		if reason := binding.Spec.Reason; reason != "" && origin != Drifted && !slices.Contains(grant.Reasons, reason) {
			grant.Reasons = append(grant.Reasons, reason)
		}
	}
	if origin != Managed && origin != NotAllowed {
		return grant
	}
	if len(starts) == len(bindings) {
		grant.NotBefore = new(slices.MinFunc(starts, time.Time.Compare))
	}
	if len(expiries) == len(bindings) {
		grant.ExpiresAt = new(slices.MaxFunc(expiries, time.Time.Compare))
	}
	return grant
}

func bindingNames(bindings []*v1.UserRoleBinding) (names []string) {
	for _, binding := range bindings {
		names = append(names, binding.Namespace+"/"+binding.Name)
	}
	return names
}

// SortRoles returns the roles sorted by name.
func SortRoles(roles iter.Seq[backend.Role]) []backend.Role {
	return slices.SortedFunc(roles, func(a, b backend.Role) int { return cmp.Compare(a.Name, b.Name) })
}

// SortUsers returns the users sorted by label.
func SortUsers(users iter.Seq[backend.User]) []backend.User {
	return slices.SortedFunc(users, func(a, b backend.User) int {
		return cmp.Or(cmp.Compare(strings.ToLower(a.Label()), strings.ToLower(b.Label())), cmp.Compare(a.ID, b.ID))
	})
}
