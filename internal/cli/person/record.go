// Package person finds one person's accounts in many organizations, and says whether any gives access.
package person

import (
	"fmt"
	"time"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
)

// Result is what was found of an account, in an organization, or in all of them.
type Result string

const (
	// Access means that an account holds a role or a scope, also if its login is disabled.
	Access Result = "Access"
	// NoAccess means that everything was read, and no account holds anything.
	NoAccess Result = "NoAccess"
	// Unknown means that something could not be read, and what could be shows no access.
	Unknown Result = "Unknown"
	// NoAccount is for an organization in which no account matches.
	NoAccount Result = "NoAccount"
	// NotFound is for a name that no account has, and that no object remembers an account for.
	NotFound Result = "NotFound"
)

// Words is the result for a reader.
func (r Result) Words() string {
	return map[Result]string{Access: "has access", NoAccess: "no access", Unknown: "unknown", NoAccount: "no account", NotFound: "not found"}[r]
}

// Record is all that was found of a person.
type Record struct {
	Name   string `json:"name"`
	Result Result `json:"result"`
	// Conclusion is the result in a sentence.
	Conclusion string `json:"conclusion"`
	// Searched says which connections were chosen.
	Searched  string    `json:"searched"`
	StartedAt time.Time `json:"startedAt"`
	// At is set in a record of a past time.
	At time.Time `json:"at,omitzero"`
	// OtherNames were looked for too.
	OtherNames    []Name         `json:"otherNames"`
	Organizations []Organization `json:"organizations"`
	Objects       []Object       `json:"objects"`
	// NotCovered is what holds for the whole record. Each organization has its own.
	NotCovered []string `json:"notCovered"`
}

// Organization is what one organization shows of the person.
type Organization struct {
	Connections []string `json:"connections"`
	Backend     string   `json:"backend,omitempty"`
	URL         string   `json:"url,omitempty"`
	ID          string   `json:"organization,omitempty"`
	Result      Result   `json:"result"`
	// Error says what could not be read.
	Error string `json:"error,omitempty"`
	// ReadAt is when the last read ended or failed.
	ReadAt    time.Time `json:"readAt"`
	Accounts  []Account `json:"accounts"`
	HasScopes bool      `json:"hasScopes,omitempty"`
	// APIKeys are all of the organization's, because none can be traced to a person.
	APIKeys    []access.APIKey `json:"apiKeys,omitempty"`
	NotCovered []string        `json:"notCovered"`
}

// Account is one of the person's accounts, as a direct read showed it.
type Account struct {
	access.Member
	MatchedBy Name   `json:"matchedBy"`
	Result    Result `json:"result"`
}

// Object is an object, or an entry in a connection's list, that names the person.
type Object struct {
	Object string `json:"object"`
	// Says is what it asks for.
	Says string `json:"says"`
	// Reason is that of its Ready condition, if the operator has reported on its spec.
	Reason string `json:"reason,omitempty"`
}

// Unread is the number of organizations of which something could not be read.
func (r Record) Unread() int {
	return r.count(func(organization Organization) bool { return organization.Error != "" })
}

func (r Record) count(match func(Organization) bool) (number int) {
	for _, organization := range r.Organizations {
		if match(organization) {
			number++
		}
	}
	return number
}

// conclude sets the result. An unknown name is never NoAccess, because a typo would then pass as proof.
// rememberedBy is an object that has seen an account of the person, or "". onlyInBlock says that the
// accounts were found through a block's other names, and that the record's own name matches none.
func (r *Record) conclude(rememberedBy, hint string, onlyInBlock bool) {
	all := text.Count(len(r.Organizations), "organization", "organizations")
	giving := r.count(func(organization Organization) bool { return organization.Result == Access })
	hasAccount := r.count(func(organization Organization) bool { return len(organization.Accounts) > 0 }) > 0
	say := func(result Result, format string, args ...any) {
		r.Result, r.Conclusion = result, fmt.Sprintf(format, args...)
		if !r.At.IsZero() {
			r.Conclusion = "As of " + history.Timestamp(r.At) + ", " + r.Conclusion
		}
	}
	switch unread := r.Unread(); {
	case giving > 0 && unread > 0:
		say(Access, "%s has access in %d of %s, and %d could not be read in full.", r.Name, giving, all, unread)
	case giving > 0:
		say(Access, "%s has access in %d of %s.", r.Name, giving, all)
	case unread > 0:
		say(Unknown, "%s may have access: %d of %s could not be read in full.", r.Name, unread, all)
	case hasAccount && !onlyInBlock:
		say(NoAccess, "%s has no access in the %s searched.", r.Name, all)
	case rememberedBy != "" && !onlyInBlock:
		say(NoAccess, "%s has no account in the %s searched; %s remembers one.", r.Name, all, rememberedBy)
	default:
		say(NotFound, "%s matches no account in the %s searched, and no object remembers one, so this proves nothing; %s", r.Name, all, hint)
	}
}
