package opusdns

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

const defaultLocale = "en_US"

type attribute struct {
	Key string `json:"key"`
	// Value is null to remove the attribute.
	Value *string `json:"value"`
}

type accountRequest struct {
	profileFields

	Attributes []attribute `json:"user_attributes,omitempty"`
}

// newAccountRequest puts the mark last, as null if there is none.
func newAccountRequest(account backend.Account) accountRequest {
	body := accountRequest{profileFields: profileFields(account.Profile)}
	for _, key := range slices.Sorted(maps.Keys(account.Attributes)) {
		if key != backend.MarkKey {
			body.Attributes = append(body.Attributes, attribute{Key: key, Value: new(account.Attributes[key])})
		}
	}
	mark := attribute{Key: backend.MarkKey}
	if account.Mark != "" {
		mark.Value = new(string(account.Mark))
	}
	body.Attributes = append(body.Attributes, mark)
	return body
}

func (c *client) ReadAccount(ctx context.Context, user backend.User, attributes []string) (backend.Details, error) {
	keys := append([]string{backend.MarkKey}, attributes...)
	member, err := c.readMember(ctx, user.ID, keys)
	if err != nil {
		return backend.Details{}, err
	}
	details := backend.Details{Attributes: map[string]string{}}
	for _, key := range keys {
		value, set := attributeText(member.Attributes[key])
		if key == backend.MarkKey {
			_, details.Mark = backend.SplitMark(value)
		} else if set {
			details.Attributes[key] = value
		}
	}
	return details, nil
}

// attributeText gives a value that is not a string as its JSON.
func attributeText(value json.RawMessage) (text string, set bool) {
	if value == nil || string(value) == "null" {
		return "", false
	}
	if json.Unmarshal(value, &text) != nil {
		return string(value), true
	}
	return text, true
}

func (c *client) CreateAccount(ctx context.Context, account backend.Account) (backend.User, error) {
	if slices.Contains([]string{account.Username, account.Email, account.FirstName, account.LastName}, "") {
		return backend.User{}, backend.LastingError(backend.Rejected,
			"OpusDNS needs username, email, firstName and lastName to make an account; set all four")
	}
	in, err := c.orgContext(ctx)
	if err != nil {
		return backend.User{}, err
	}
	account.Locale = cmp.Or(account.Locale, defaultLocale)
	body := newAccountRequest(account)
	body.Attributes = slices.DeleteFunc(body.Attributes, func(a attribute) bool { return a.Value == nil })

	var made userReply
	if err := c.callChecked(ctx, request{method: http.MethodPost, path: usersRoute, body: body}, &made); err != nil {
		return backend.User{}, err
	}
	if made.OrganizationID != in.organizationID {
		return backend.User{}, c.disprove("OpusDNS made the account in another organization than the one meant; " +
			"delete it there, and use the organization's own key")
	}
	user, err := c.clearFirstRole(ctx, made.user())
	if err != nil {
		// Any other kind would tell the caller that nothing was made.
		return backend.User{}, backend.Errorf(backend.Unavailable, "the account was made, but its role is not known: %s", err)
	}
	return user, nil
}

// clearFirstRole takes away a role that the backend gave a new user unasked, and returns the user
// as then read.
func (c *client) clearFirstRole(ctx context.Context, user backend.User) (backend.User, error) {
	user, err := c.readHeldRole(ctx, user)
	if err != nil || len(user.Roles) == 0 || user.SSO.Role {
		return user, err
	}
	// If this fails, the read below says so by showing the role.
	_ = c.assign(ctx, user, "")
	return c.readHeldRole(ctx, user)
}

func (c *client) UpdateAccount(ctx context.Context, user backend.User, change backend.Account) error {
	if user.Owner {
		return ownerProtected()
	}
	return c.callOnUser(ctx, user.ID, request{method: http.MethodPatch, body: newAccountRequest(change)}, &userReply{})
}

func (c *client) DeleteAccount(ctx context.Context, user backend.User) error {
	if user.Owner {
		return ownerProtected()
	}
	return c.callOnUser(ctx, user.ID, request{method: http.MethodDelete, success: http.StatusNoContent}, nil)
}
