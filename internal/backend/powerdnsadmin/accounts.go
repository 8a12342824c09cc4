package powerdnsadmin

import (
	"context"
	"net/http"
	"strings"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// accountFields has no password and no role, so that no account write can change either.
type accountFields struct {
	Username  string `json:"username,omitempty"`
	Email     string `json:"email,omitempty"`
	FirstName string `json:"firstname,omitempty"`
	LastName  string `json:"lastname,omitempty"`
}

func (*client) ReadAccount(context.Context, backend.User, []string) (backend.Details, error) {
	return backend.Details{}, backend.LastingError(backend.Unsupported, "a PowerDNS-Admin account has no attributes; remove them")
}

// CreateAccount drops the mark, for which an account has no place.
func (c *client) CreateAccount(ctx context.Context, account backend.Account) (backend.User, error) {
	if faults := (Driver{}).CheckAccount(account); len(faults) > 0 {
		return backend.User{}, faultError(backend.Rejected, faults[0])
	}
	fields := accountFields{
		Username: account.Username, Email: account.Email, FirstName: account.FirstName, LastName: account.LastName,
	}
	users, err := c.ListUsers(ctx)
	if err != nil {
		return backend.User{}, err
	}
	if err := requireFree(users, fields); err != nil {
		return backend.User{}, err
	}
	response, err := c.writeAccount(ctx, http.MethodPost, usersAPI, fields)
	if err != nil {
		return backend.User{}, err
	}
	switch status, reply := response.Status, outcomeOf(response); {
	case status == http.StatusCreated:
		return decodeUser(response.Body)
	case status == http.StatusConflict && reply.says("Username"):
		return backend.User{}, taken("username")
	case status == http.StatusConflict && reply.says("Email") && account.Email == "":
		return backend.User{}, backend.LastingError(backend.Rejected,
			"this PowerDNS-Admin allows only one account without an e-mail address; set email")
	case status == http.StatusConflict && reply.says("Email"):
		return backend.User{}, taken("e-mail address")
	default:
		return backend.User{}, restError(response)
	}
}

// UpdateAccount drops the mark, for which an account has no place.
func (c *client) UpdateAccount(ctx context.Context, user backend.User, change backend.Account) error {
	if err := c.require(ctx, backend.UpdateAccounts); err != nil {
		return err
	}
	if faults := unsupportedFields(change); len(faults) > 0 {
		return faultError(backend.Unsupported, faults[0])
	}
	if change.Username != "" && !strings.EqualFold(change.Username, user.Username) {
		return backend.LastingError(backend.Unsupported, "PowerDNS-Admin cannot rename an account; keep the username, or make a new account")
	}
	fields := accountFields{Email: change.Email, FirstName: change.FirstName, LastName: change.LastName}
	if fields == (accountFields{}) {
		return nil
	}

	users, err := c.ListUsers(ctx)
	if err != nil {
		return err
	}
	current, err := findAccount(users, user)
	if err != nil {
		return err
	}
	if !strings.EqualFold(fields.Email, current.Email) {
		if err := requireFree(users, fields); err != nil {
			return err
		}
	}
	if err := c.requireStillSafeToUpdate(ctx); err != nil {
		return err
	}
	response, err := c.writeAccount(ctx, http.MethodPut, accountPath(current), fields)
	if err != nil {
		return err
	}
	return c.confirm(ctx, current, response)
}

func (c *client) DeleteAccount(ctx context.Context, user backend.User) error {
	current, err := c.ReadUser(ctx, user)
	if err != nil {
		return err
	}
	response, err := c.site.send(ctx, http.MethodDelete, accountPath(current), payload{})
	if err != nil {
		return err
	}
	if response.Status == http.StatusInternalServerError && outcomeOf(response).says("Cannot delete self") {
		return ownAccount()
	}
	return c.confirm(ctx, current, response)
}

// requireStillSafeToUpdate probes again: had the server been replaced by a release since Identify,
// the update would lock its user out.
func (c *client) requireStillSafeToUpdate(ctx context.Context) error {
	now, err := c.probe(ctx)
	if err != nil {
		return err
	}
	return now.require(backend.UpdateAccounts)
}

func (c *client) writeAccount(ctx context.Context, method, path string, fields accountFields) (transport.Response, error) {
	content, err := jsonPayload(fields)
	if err != nil {
		return transport.Response{}, err
	}
	return c.site.send(ctx, method, path, content)
}

// confirm judges the answer to a PUT or DELETE, and believes a 404 only if the user is really gone.
func (c *client) confirm(ctx context.Context, user backend.User, response transport.Response) error {
	if response.Status == http.StatusNoContent {
		return nil
	}
	if response.Status == http.StatusNotFound {
		if _, err := c.ReadUser(ctx, user); err != nil {
			return err
		}
	}
	return restError(response)
}

// requireFree makes the checks that some builds skip. Two accounts with one address, or with names
// that differ only in case, would make every binding to either of them ambiguous.
func requireFree(users []backend.User, wanted accountFields) error {
	for _, user := range users {
		switch {
		case strings.EqualFold(user.Username, wanted.Username):
			return taken("username")
		case wanted.Email != "" && strings.EqualFold(user.Email, wanted.Email):
			return taken("e-mail address")
		}
	}
	return nil
}

func taken(what string) *backend.Error {
	return backend.Errorf(backend.Taken, "another PowerDNS-Admin account has this %s; choose another, or adopt that account", what)
}
