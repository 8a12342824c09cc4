// Package access works out who can do what in an organization, and which binding says so.
package access

import (
	"strings"
	"time"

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
