package access

import (
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
)

// Verdict is whether someone has a permission. It is named after its JSON key.
type Verdict string

// The verdicts. Unknown is for someone whose role's permissions, or whose zones, could not be read.
const (
	Yes     Verdict = "yes"
	No      Verdict = "no"
	Unknown Verdict = "unknown"
)

// Answer says whether a person has a permission. With Yes or Unknown, Grants has only the grants that
// give the permission or may give it. With No, it has all the person's grants.
type Answer struct {
	Person
	Permission string  `json:"permission"`
	Verdict    Verdict `json:"verdict"`
	// NeedsZone says that the permission applies only in the person's zones.
	NeedsZone bool `json:"needsZone,omitempty"`
	// Scheduled are the roles with the permission that bindings will give later. Only Can looks for them.
	Scheduled []dryrun.Window `json:"scheduled,omitempty"`
	Details
}

// WhyUnknown is for the verdict Unknown.
func (a Answer) WhyUnknown() string {
	if a.NeedsZone && a.reachesAny() == Unknown {
		return "its zones cannot be read"
	}
	return "its permissions cannot be read"
}

func (p rolePermissions) answer(person Person, details Details, permission string) Answer {
	answer := Answer{Person: person, Permission: permission, Verdict: No, NeedsZone: p.connection().NeedsZone(permission), Details: details}
	for _, verdict := range []Verdict{Yes, Unknown} {
		giving := slices.DeleteFunc(slices.Clone(person.Grants), func(grant Grant) bool { return p.gives(grant, details.Zones, permission) != verdict })
		if len(giving) > 0 {
			answer.Verdict, answer.Grants = verdict, giving
			break
		}
	}
	return answer
}

// Can answers for one user.
func (r Reviewer) Can(ctx context.Context, user backend.User, permission string) (Answer, error) {
	user, err := r.Organization.WithInherited(ctx, user.ID)
	byRole := r.rolePermissions()
	answer := byRole.answer(r.person(user), r.details(user), permission)
	answer.Scheduled = slices.DeleteFunc(r.Windows(), func(window dryrun.Window) bool {
		return window.UserID != user.ID || byRole.gives(Grant{Role: window.Role}, Zones{AllZones: true}, permission) != Yes
	})
	return answer, err
}

// WhoCan returns everyone who has the permission, or may have it.
func (r Reviewer) WhoCan(ctx context.Context, permission string) ([]Answer, error) {
	users, err := r.users(ctx)
	answers, byRole := []Answer{}, r.rolePermissions()
	for _, user := range users {
		if answer := byRole.answer(r.person(user), r.details(user), permission); answer.Verdict != No {
			answers = append(answers, answer)
		}
	}
	return answers, err
}
