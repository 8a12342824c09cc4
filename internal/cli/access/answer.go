package access

import (
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

// Verdict is whether someone has a permission. It is named after its JSON key.
type Verdict string

// The verdicts. Unknown is for someone who holds a role whose permissions the backend does not show.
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
}

func (r Reviewer) answer(person Person, permission string, byRole rolePermissions) Answer {
	var giving, unknown []Grant
	for _, grant := range person.Grants {
		if permissions, known := byRole.of(grant, r); !known {
			unknown = append(unknown, grant)
		} else if slices.Contains(permissions, permission) {
			giving = append(giving, grant)
		}
	}
	answer := Answer{Person: person, Permission: permission, Verdict: No}
	if len(giving) > 0 {
		answer.Verdict, answer.Grants = Yes, giving
	} else if len(unknown) > 0 {
		answer.Verdict, answer.Grants = Unknown, unknown
	}
	return answer
}

// Can answers for one user.
func (r Reviewer) Can(ctx context.Context, user backend.User, permission string) (Answer, error) {
	person, err := r.person(ctx, user.ID)
	return r.answer(person, permission, r.rolePermissions()), err
}

// WhoCan returns everyone who has the permission, or may have it.
func (r Reviewer) WhoCan(ctx context.Context, permission string) ([]Answer, error) {
	people, err := r.people(ctx)
	answers, byRole := []Answer{}, r.rolePermissions()
	for _, person := range people {
		if answer := r.answer(person, permission, byRole); answer.Verdict != No {
			answers = append(answers, answer)
		}
	}
	return answers, err
}
