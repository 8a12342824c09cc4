package dashboard

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const clientTimeout = 30 * time.Second

// Client edits one sandbox of a running host.
type Client struct {
	// Address is the host's URL.
	Address string
	// Name is the sandbox's.
	Name string
	// Organization names a sub-organization to act on; empty is the sandbox's own.
	Organization string
}

// State returns the users, roles and traffic.
func (c Client) State(ctx context.Context) (State, error) {
	return getJSON[State](ctx, c, "/state")
}

// AddSubOrganization makes a sub-organization that has only an owner.
func (c Client) AddSubOrganization(ctx context.Context, name string) error {
	return sendJSON(ctx, c, http.MethodPost, "/organizations", NewSubOrganization{Name: name})
}

// PutRole makes or edits a custom role.
func (c Client) PutRole(ctx context.Context, name string, change RoleEdit) error {
	return sendJSON(ctx, c, http.MethodPut, "/roles/"+url.PathEscape(name), change)
}

// DeleteRole deletes a custom role and takes it from its holders.
func (c Client) DeleteRole(ctx context.Context, name string) error {
	_, err := c.send(ctx, http.MethodDelete, "/roles/"+url.PathEscape(name), nil)
	return err
}

// AddUser makes an account.
func (c Client) AddUser(ctx context.Context, user NewUser) error {
	return sendJSON(ctx, c, http.MethodPost, "/users", user)
}

// SetRoles replaces a user's roles.
func (c Client) SetRoles(ctx context.Context, username string, roles []string) error {
	return sendJSON(ctx, c, http.MethodPut, "/users/"+url.PathEscape(username)+"/roles", roles)
}

// PutZone makes a zone or moves it to another account.
func (c Client) PutZone(ctx context.Context, name string, change ZoneEdit) error {
	return sendJSON(ctx, c, http.MethodPut, "/zones/"+url.PathEscape(name), change)
}

// SetScopes replaces a user's accounts and zones.
func (c Client) SetScopes(ctx context.Context, username string, scopes []string) error {
	return sendJSON(ctx, c, http.MethodPut, "/users/"+url.PathEscape(username)+"/scopes", scopes)
}

// CanEditZone reports whether the user could write any record of the zone now.
func (c Client) CanEditZone(ctx context.Context, username, zone string) (bool, error) {
	access, err := getJSON[ZoneAccess](ctx, c, "/users/"+url.PathEscape(username)+"/zones/"+url.PathEscape(zone))
	return access.CanEdit, err
}

func getJSON[T any](ctx context.Context, c Client, path string) (value T, err error) {
	body, err := c.send(ctx, http.MethodGet, path, nil)
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(body, &value); err != nil {
		return value, fmt.Errorf("%s is not a sandbox: %w", c.Address, err)
	}
	return value, nil
}

func sendJSON[T any](ctx context.Context, c Client, method, path string, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	_, err = c.send(ctx, method, path, body)
	return err
}

func (c Client) send(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, clientTimeout)
	defer cancel()
	target := strings.TrimRight(c.Address, "/") + "/dashboard/" + url.PathEscape(c.Name) + path
	if c.Organization != "" {
		target += "?" + url.Values{organizationParameter: {c.Organization}}.Encode()
	}
	request, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, fmt.Errorf("reach the sandbox: %w", err)
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
		return nil, fmt.Errorf("read the sandbox's answer: %w", err)
	case response.StatusCode == http.StatusUnprocessableEntity:
		return nil, errors.New(strings.TrimSpace(string(answer)))
	case response.StatusCode >= http.StatusMultipleChoices:
		return nil, fmt.Errorf("%s answered HTTP %d; check the names, and that %s lists a sandbox %q",
			target, response.StatusCode, c.Address, c.Name)
	default:
		return answer, nil
	}
}
