package powerdnsadmin

import (
	"context"
	"net/http"
	"slices"
	"strconv"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

type wireAccount struct {
	wireNamed
	Domains []wireNamed `json:"domains"`
}

func (w wireAccount) valid() bool {
	return w.wireNamed.valid() && w.Domains != nil && allValid(w.Domains)
}

type wireMember struct {
	Username string `json:"username"`
}

func (w wireMember) valid() bool { return w.Username != "" }

func (c *client) listAccountScopes(ctx context.Context) ([]backend.Scope, error) {
	accounts, err := list[wireAccount](ctx, c.site, accountsAPI, "accounts")
	scopes := make([]backend.Scope, len(accounts))
	for i, account := range accounts {
		scopes[i] = backend.Scope{
			Name: backend.AccountScope + account.Name, ID: strconv.FormatInt(account.ID, 10), Zones: sortedNames("", account.Domains),
		}
	}
	return scopes, err
}

// accountID asks the list, because the routes take a number, and a deleted account's can pass to the next.
func (c *client) accountID(ctx context.Context, scope string) (string, error) {
	accounts, err := c.listAccountScopes(ctx)
	if err != nil {
		return "", err
	}
	if i := slices.IndexFunc(accounts, func(account backend.Scope) bool { return account.Name == scope }); i >= 0 {
		return accounts[i].ID, nil
	}
	return "", noSuchScope(scope)
}

func membersPath(accountID string) string { return accountsAPI + "/" + accountID + "/users" }

func (c *client) readAccountMembers(ctx context.Context, account backend.Scope) (_ []string, err error) {
	id := account.ID
	if id == "" {
		if id, err = c.accountID(ctx, account.Name); err != nil {
			return nil, err
		}
	}
	response, err := c.site.get(ctx, membersPath(id))
	if err != nil {
		return nil, err
	}
	if response.Status == http.StatusNotFound && account.ID != "" {
		// A proxy gives a 404 too, so only the list proves the account gone.
		return c.readAccountMembers(ctx, backend.Scope{Name: account.Name})
	}
	members, err := decodeList[wireMember](response, "users")
	var usernames []string
	for _, member := range members {
		usernames = append(usernames, member.Username)
	}
	return usernames, err
}

func (c *client) setMember(ctx context.Context, scope string, user backend.User, member bool) error {
	id, err := c.accountID(ctx, scope)
	if err != nil {
		return err
	}
	number, _ := splitID(user.ID)
	method, content := http.MethodDelete, payload{}
	if member {
		// The route reads no body, but refuses a request that is not JSON.
		method, content = http.MethodPut, payload{contentType: "application/json", body: []byte("{}")}
	}
	response, err := c.site.send(ctx, method, membersPath(id)+"/"+number, content)
	switch {
	case err != nil || response.Status == http.StatusNoContent:
		return err
	case response.Status == http.StatusNotFound && !member:
		return c.confirmNoMember(ctx, backend.Scope{Name: scope, ID: id}, user, response)
	default:
		return restError(response)
	}
}

// confirmNoMember believes the 404 for someone who is no member only if the member list agrees.
func (c *client) confirmNoMember(ctx context.Context, account backend.Scope, user backend.User, refusal transport.Response) error {
	members, err := c.readAccountMembers(ctx, account)
	if err == nil && slices.Contains(members, user.Username) {
		return restError(refusal)
	}
	return err
}
