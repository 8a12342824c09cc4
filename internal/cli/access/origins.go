package access

import (
	"cmp"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
)

// Origins is what the history says of the grants that were held at a past time.
type Origins struct {
	At time.Time
	// Given has the change that gave each grant.
	Given map[history.Grant]history.Record
	// HeldBefore is a time at which the other grants were already held.
	HeldBefore time.Time
}

// Given is the change that made a grant.
type Given struct {
	Time time.Time `json:"time"`
	history.Why
}

// followsEnd reports whether the role took the place of one that ended. The change's object, author and reason
// are then those of the role that was lost.
func (g Given) followsEnd() bool { return g.Cause == v1.CauseExpired || g.Cause == v1.CauseDeleted }

func (o *Origins) grant(userID, role string) Grant {
	change, found := o.Given[history.Grant{PersonID: userID, Role: role}]
	if !found {
		return Grant{Role: role, Origin: Recorded, HeldBefore: o.HeldBefore}
	}
	grant := Grant{Role: role, Origin: Recorded, Given: &Given{Time: change.Time, Why: change.Why}}
	if change.Reason != "" && !grant.Given.followsEnd() {
		grant.Reasons = []string{change.Reason}
	}
	return grant
}

func (g Grant) recordedSource() string {
	given := g.Given
	if given == nil {
		return "held since before " + history.Timestamp(g.HeldBefore)
	}
	words := "given " + history.Timestamp(given.Time)
	switch {
	case given.Cause == v1.CauseHandEdit:
		words += " by hand"
	case given.followsEnd():
		words += " when the grant of " + given.Object + " ended"
	case given.Object != "":
		words += " by " + given.Object
	}
	if given.Inferred {
		words += " (inferred)"
	}
	if given.followsEnd() {
		return words
	}
	if given.Group != "" {
		words += ", group " + given.Group
	}
	return words + ", author " + cmp.Or(given.Author, history.UnknownAuthor)
}
