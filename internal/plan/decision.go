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

// Ready reports whether the verdict is a good one.
func (v Condition) Ready() bool {
	switch v.Reason {
	case v1.ReasonSynced, v1.ReasonObserved, v1.ReasonExpired, v1.ReasonOverridden, v1.ReasonConnected:
		return true
	default:
		return false
	}
}

// NotReady reports whether the condition has a reason, and that is not one for Ready=True.
func (v Condition) NotReady() bool { return v.Reason != "" && !v.Ready() }

// Decision is what to do about one object now, and what to say.
type Decision struct {
	// Condition is zero if nothing can be said until RequiredReads has been read.
	Condition
	// RequiredReads must have been read since the object last changed, and since the last write to it,
	// before the decision counts.
	RequiredReads []Target
	// Step is the next write, if any. The claim in the decided status must be saved first.
	Step *Step
	// Release lets a deleted object go.
	Release bool
	// AskBrake says that Step waits for the connection's brake on revocations.
	AskBrake bool

	// RecheckAt is when the decision changes by the clock alone; zero for never.
	RecheckAt time.Time
	// RereadEvery is the number of intervals after which RequiredReads is out of date, for what no listing
	// shows; zero for never.
	RereadEvery int
	// Attributes are the keys to ask for when RequiredReads or Step reads an account's details.
	Attributes []string
}

func report(reason, format string, args ...any) Decision {
	return Decision{Condition: condition(reason, format, args...)}
}

func take(step Step) Decision {
	decision := report(v1.ReasonProgressing, "working to %s", step.String())
	decision.Step = &step
	return decision
}

func release(basis ...Target) Decision {
	return Decision{Release: true, RequiredReads: basis}
}

func (d Decision) requiring(basis ...Target) Decision {
	d.RequiredReads = append(d.RequiredReads, basis...)
	return d
}

// TargetKind is a part of an organization that is read or written as one.
type TargetKind int

const (
	// TargetListing is all roles and users.
	TargetListing TargetKind = iota
	// TargetRole is one role, by name.
	TargetRole
	// TargetUser is one user and their roles, by ID, from a listing or a read of their own.
	TargetUser
	// TargetAccess is a TargetUser from a read of their own, which alone shows inherited roles and
	// proves an account gone.
	TargetAccess
	// TargetDetails is an account's mark and attributes, by ID.
	TargetDetails
	// TargetUsername is whoever has a username, which only a listing can tell.
	TargetUsername
)

// Target is one such part.
type Target struct {
	Kind TargetKind
	Name string
}

// Listing is the target that stands for the whole organization.
var Listing = Target{Kind: TargetListing}

func roleTarget(name string) Target  { return Target{Kind: TargetRole, Name: name} }
func userTarget(id string) Target    { return Target{Kind: TargetUser, Name: id} }
func accessTarget(id string) Target  { return Target{Kind: TargetAccess, Name: id} }
func detailsTarget(id string) Target { return Target{Kind: TargetDetails, Name: id} }

// Direct reports whether the target takes a request of its own, which no listing replaces.
func (t Target) Direct() bool { return t.Kind == TargetAccess || t.Kind == TargetDetails }

// Subject is the target that writes are ordered by: the same for every aspect of one user.
func (t Target) Subject() Target {
	if t.Direct() {
		return userTarget(t.Name)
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
	default:
		return IDKey(t.Name)
	}
}
