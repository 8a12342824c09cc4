package plan

import (
	"fmt"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Condition is what an object's Ready condition says.
type Condition struct {
	Reason  string
	Message string
}

func condition(reason, format string, args ...any) Condition {
	return Condition{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// Ready reports whether the reason is one that goes with Ready=True.
func (c Condition) Ready() bool {
	switch c.Reason {
	case v1.ReasonSynced, v1.ReasonObserved, v1.ReasonScheduled, v1.ReasonExpired, v1.ReasonOverridden, v1.ReasonSkipped, v1.ReasonConnected:
		return true
	default:
		return false
	}
}

// NotReady reports whether the reason goes with Ready=False. A zero Condition is neither Ready nor
// NotReady.
func (c Condition) NotReady() bool { return c.Reason != "" && !c.Ready() }

// Decision is what to do about one object now, and what to say.
type Decision struct {
	// Condition is zero if nothing can be said until RequiredReads has been read, or until RecheckAt.
	Condition
	// RequiredReads must have been read since the object last changed, and since the last write to it,
	// before the decision counts.
	RequiredReads []Target
	// Step is the next write, if any. The claim in the decided status must be saved first.
	Step *Step
	// Release says that the finalizer of a deleted object can be removed.
	Release bool
	// AskBrake, if not nil, is a loss of access that the brake must count before the decision holds.
	AskBrake *Loss
	// AwaitsSuccessor says that access is ending, and waits for another binding to replace the role.
	AwaitsSuccessor bool
	// AccessRemains is a warning about the scopes that a binding leaves its user as it gives up its claim.
	AccessRemains string
	// Inherited is a fingerprint of what the object takes from other objects' specs. When it changes, the
	// write that follows carries out an edit, and does not repair drift.
	Inherited string

	// RecheckAt is when the decision changes by the clock alone; zero for never.
	RecheckAt time.Time
	// RereadAt is when RequiredReads must be repeated once; zero for never.
	RereadAt time.Time
	// RereadEvery is the number of intervals after which RequiredReads must be repeated, for facts that
	// no listing shows; zero for never.
	RereadEvery int
	// Attributes are the keys to ask for when RequiredReads or Step reads an account's details.
	Attributes []string
}

// noWrite is a decision that only sets the condition.
func noWrite(reason, format string, args ...any) Decision {
	return Decision{Condition: condition(reason, format, args...)}
}

// writeStep is a decision to make one write. Ready is Progressing meanwhile.
func writeStep(step Step) Decision {
	decision := noWrite(v1.ReasonProgressing, "working to %s", step.String())
	decision.Step = &step
	return decision
}

// release is a decision to remove the finalizer, once the given reads are fresh.
func release(reads ...Target) Decision {
	return Decision{Release: true, RequiredReads: reads}
}

func (d Decision) requiring(reads ...Target) Decision {
	d.RequiredReads = append(d.RequiredReads, reads...)
	return d
}

// TargetKind is a part of an organization that is read or written as a unit.
type TargetKind int

const (
	// TargetListing is all roles and users.
	TargetListing TargetKind = iota
	// TargetRole is one role, by name.
	TargetRole
	// TargetUser is one user and their roles, by ID. Either a listing or a direct read shows it.
	TargetUser
	// TargetAccess is a direct read of one user. Only a direct read shows inherited roles, or proves
	// that an account is gone.
	TargetAccess
	// TargetDetails is an account's mark and attributes, by ID.
	TargetDetails
	// TargetUsername is whoever has a username, which only a listing can tell.
	TargetUsername
	// TargetScopes is all the scopes of one user, by ID, which takes a sweep of every scope's holders.
	TargetScopes
	// TargetScopeHolders is who holds one scope, by name. It is read around a write to that scope.
	TargetScopeHolders
)

// Target names one part of an organization.
type Target struct {
	Kind TargetKind
	Name string
}

// Listing is the target that stands for the whole organization.
var Listing = Target{Kind: TargetListing}

// WatchScopes is asked for by an object that has the reads it needs, but depends on scopes. No listing
// shows those, so they are swept in the background for as long as any object asks.
var WatchScopes = Target{Kind: TargetScopes}

func RoleTarget(name string) Target          { return Target{Kind: TargetRole, Name: name} }
func UserTarget(id string) Target            { return Target{Kind: TargetUser, Name: id} }
func AccessTarget(id string) Target          { return Target{Kind: TargetAccess, Name: id} }
func DetailsTarget(id string) Target         { return Target{Kind: TargetDetails, Name: id} }
func ScopesTarget(id string) Target          { return Target{Kind: TargetScopes, Name: id} }
func ScopeHoldersTarget(scope string) Target { return Target{Kind: TargetScopeHolders, Name: scope} }

// Direct reports whether the target takes a request of its own, which no listing replaces.
func (t Target) Direct() bool { return t.Kind == TargetAccess || t.Kind == TargetDetails }

// Subject is the target by which writes are serialized. All targets of one user have the same subject.
func (t Target) Subject() Target {
	if t.Direct() {
		return UserTarget(t.Name)
	}
	return t
}

// Key is the key under which a change to the target is announced.
func (t Target) Key() Key {
	switch t.Kind {
	case TargetListing:
		return "listing"
	case TargetRole:
		return RoleKey(t.Name)
	case TargetUsername:
		return UsernameKey(t.Name)
	case TargetScopeHolders:
		return ScopeKey(t.Name)
	default:
		return IDKey(t.Name)
	}
}
