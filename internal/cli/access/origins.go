package access

import (
	"cmp"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
)

// Origins is what the history says of the grants that were held at a past time.
type Origins struct {
	At time.Time
	// Given has the change that gave each grant, by person ID and role.
	Given map[[2]string]history.Record
	// HeldBefore is a time at which the other grants were already held.
	HeldBefore time.Time
}

// Given is when and why a grant was made.
type Given struct {
	Time time.Time `json:"time"`
	history.Why
}

func (o *Origins) grant(userID, role string) Grant {
	if change, found := o.Given[[2]string{userID, role}]; found {
		return Grant{Role: role, Origin: Recorded, Given: &Given{Time: change.Time, Why: change.Why}}
	}
	return Grant{Role: role, Origin: Recorded, HeldBefore: o.HeldBefore}
}

func (g Grant) recordedSource() string {
	given := g.Given
	if given == nil {
		return "held since before " + g.HeldBefore.UTC().Format(time.RFC3339)
	}
	words := "given " + given.Time.UTC().Format(time.RFC3339)
	switch {
	case given.Cause == v1.CauseHandEdit:
		words += " by hand"
	case given.Object != "":
		words += " by " + given.Object
	}
	if given.Inferred {
		words += " (inferred)"
	}
	parts := []string{words}
	if given.Group != "" {
		parts = append(parts, "group "+given.Group)
	}
	parts = append(parts, "author "+cmp.Or(given.Author, history.UnknownAuthor))
	if given.Reason != "" {
		parts = append(parts, "reason: "+given.Reason)
	}
	return strings.Join(parts, ", ")
}
