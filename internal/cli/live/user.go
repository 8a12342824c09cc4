package live

import (
	"context"
	"fmt"

	"github.com/rolesync/rolesync/internal/backend"
)

// ReadUser asks the backend about one account now. It reports false if the account is certainly absent.
func (o *Organization) ReadUser(ctx context.Context, known backend.User) (backend.User, bool, error) {
	user, err := o.client.ReadUser(ctx, known)
	switch {
	case backend.Is(err, backend.NotFound):
		return backend.User{}, false, nil
	case err != nil:
		return backend.User{}, false, fmt.Errorf("cannot read the account %q: %w", known.Label(), backend.AsError(err))
	case user.ID != known.ID:
		return backend.User{}, false, fmt.Errorf("the backend answered with another account than %q", known.Label())
	default:
		return user, true, nil
	}
}
