package powerdnsadmin

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

type wireUser struct {
	ID        int64  `json:"id"`
	Username  string `json:"username"`
	Email     string `json:"email"`
	FirstName string `json:"firstname"`
	LastName  string `json:"lastname"`
	// Role stays raw because null means no role, while a missing key means a wrong answer.
	Role json.RawMessage `json:"role"`
}

func (c *client) ListUsers(ctx context.Context) ([]backend.User, error) {
	response, err := c.site.get(ctx, usersAPI)
	if err != nil {
		return nil, err
	}
	if response.Status != http.StatusOK {
		return nil, restError(response)
	}
	var listed []json.RawMessage
	// The caller is a user, so the real list is never empty.
	if json.Unmarshal(response.Body, &listed) != nil || len(listed) == 0 {
		return nil, transport.UnexpectedAnswer("something other than a list of users")
	}
	users := make([]backend.User, len(listed))
	for i, entry := range listed {
		if users[i], err = decodeUser(entry); err != nil {
			return nil, err
		}
	}
	return users, nil
}

// ReadUser asks by name where it can. The API has no lookup by ID, and its 404 can be a plain page
// like any proxy's, so only the list proves a user absent.
func (c *client) ReadUser(ctx context.Context, known backend.User) (backend.User, error) {
	_, username := splitID(known.ID)
	if path, ok := pathBelow(usersAPI, username); ok {
		response, err := c.site.get(ctx, path)
		switch {
		case err != nil:
			return backend.User{}, err
		case response.Status == http.StatusOK:
			if user, err := decodeUser(response.Body); err != nil || user.ID == known.ID {
				return user, err
			}
		case response.Status != http.StatusNotFound:
			return backend.User{}, restError(response)
		}
	}
	users, err := c.ListUsers(ctx)
	if err != nil {
		return backend.User{}, err
	}
	return findAccount(users, known)
}

func findAccount(users []backend.User, known backend.User) (backend.User, error) {
	for _, user := range users {
		if user.ID == known.ID {
			return user, nil
		}
	}
	return backend.User{}, noSuchUser()
}

// joinID adds the name to the number. SQLite gives the number of a deleted account to the next, and
// whatever was pinned to it alone would pass to a stranger. Accounts are never renamed.
func joinID(number int64, username string) string {
	return strconv.FormatInt(number, 10) + "/" + username
}

func splitID(id string) (number, username string) {
	number, username, _ = strings.Cut(id, "/")
	return number, username
}

// accountPath is where an account is changed and deleted.
func accountPath(user backend.User) string {
	number, _ := splitID(user.ID)
	return usersAPI + "/" + number
}

func decodeUser(body []byte) (backend.User, error) {
	var (
		wire wireUser
		role *struct {
			Name string `json:"name"`
		}
	)
	if json.Unmarshal(body, &wire) != nil || wire.ID <= 0 || wire.Username == "" ||
		json.Unmarshal(wire.Role, &role) != nil || role != nil && role.Name == "" {
		return backend.User{}, transport.UnexpectedAnswer("something other than a user")
	}
	user := backend.User{
		ID:      joinID(wire.ID, wire.Username),
		Profile: backend.Profile{Username: wire.Username, Email: wire.Email, FirstName: wire.FirstName, LastName: wire.LastName},
	}
	if role != nil {
		user.Roles = []string{role.Name}
	}
	return user, nil
}
