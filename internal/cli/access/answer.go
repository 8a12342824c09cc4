package access

import (
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

// Condition is whether someone has a permission.
type Condition string

// The verdicts. Unknown is for someone who holds a role whose permissions the backend does not show.
const (
	Yes     Condition = "yes"
	No      Condition = "no"
	Unknown Condition = "unknown"
)

// Answer is a verdict on a person. Its grants are those that give the permission or may, or with
// No all that they hold.
type Answer struct {
	Person
	Permission string    `json:"permission"`
	Condition  Condition `json:"verdict"`
}

func (s Survey) answer(person Person, permission string, byRole gives) Answer {
	var giving, unknown []Grant
	for _, grant := range person.Grants {
		if permissions, known := byRole.of(grant, s); !known {
			unknown = append(unknown, grant)
		} else if slices.Contains(permissions, permission) {
			giving = append(giving, grant)
		}
	}
	answer := Answer{Person: person, Permission: permission, Condition: No}
	if len(giving) > 0 {
		answer.Condition, answer.Grants = Yes, giving
	} else if len(unknown) > 0 {
		answer.Condition, answer.Grants = Unknown, unknown
	}
	return answer
}

// Can answers for one user.
func (s Survey) Can(ctx context.Context, user backend.User, permission string) (Answer, error) {
	person, err := s.person(ctx, user.ID)
	return s.answer(person, permission, s.gives()), err
}

// WhoCan returns everyone who has the permission, or may have it.
func (s Survey) WhoCan(ctx context.Context, permission string) ([]Answer, error) {
	people, err := s.people(ctx)
	answers, byRole := []Answer{}, s.gives()
	for _, person := range people {
		if answer := s.answer(person, permission, byRole); answer.Condition != No {
			answers = append(answers, answer)
		}
	}
	return answers, err
}
