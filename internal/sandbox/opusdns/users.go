package opusdns

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"unicode/utf8"
)

const maxPersonName = 255

var (
	userIDForm   = regexp.MustCompile(`^user_[0-7][0-9a-hjkmnpq-tv-z]{25}$`)
	usernameForm = regexp.MustCompile(`^[a-zA-Z0-9\-+_@.]{3,128}$`)
	emailForm    = regexp.MustCompile(`^[^@\s]+@[^@\s]+\.[^@\s]+$`)
)

type userBody struct {
	provisioningBody

	ID             string  `json:"user_id"`
	OrganizationID string  `json:"organization_id"`
	Username       string  `json:"username"`
	Email          string  `json:"email"`
	FirstName      string  `json:"first_name"`
	LastName       string  `json:"last_name"`
	Locale         string  `json:"locale"`
	Phone          *string `json:"phone"`
	CreatedOn      *string `json:"created_on"`
	UpdatedOn      *string `json:"updated_on"`
}

type accountBody struct {
	userBody

	Attributes map[string]string `json:"user_attributes"`
}

type assignmentRequest struct {
	Role *string `json:"role"`
}

type assignmentBody struct {
	Role         *string `json:"role"`
	ManagedBySSO bool    `json:"managed_by_sso"`
}

func (u *user) assignment() assignmentBody {
	return assignmentBody{Role: orNull(u.role), ManagedBySSO: u.sso.Role}
}

// accountRequest leaves alone what is absent or null; a null attribute value removes that one.
type accountRequest struct {
	Username   *string `json:"username"`
	Email      *string `json:"email"`
	FirstName  *string `json:"first_name"`
	LastName   *string `json:"last_name"`
	Locale     *string `json:"locale"`
	Phone      *string `json:"phone"`
	Attributes []struct {
		Key   string  `json:"key"`
		Value *string `json:"value"`
	} `json:"user_attributes"`
}

func showUser(u *user) userBody {
	return userBody{
		ID: u.ID, OrganizationID: u.organization.id, Username: u.Username, Email: u.Email,
		FirstName: u.FirstName, LastName: u.LastName, Locale: u.Locale, Phone: orNull(u.Phone),
		CreatedOn: timestamp(u.created), UpdatedOn: timestamp(u.updated), provisioningBody: u.sso.show(),
	}
}

// showAccount has only the attributes that the query names.
func (c *call) showAccount(u *user) accountBody {
	body := accountBody{userBody: showUser(u), Attributes: map[string]string{}}
	for _, key := range c.URL.Query()["attributes"] {
		if value, set := u.Attributes[key]; set {
			body.Attributes[key] = value
		}
	}
	return body
}

// onUser finds the user in the path, who may be a child organization's.
func (s *service) onUser(next func(*call, *user) answer) handler {
	return func(c *call) answer {
		if !userIDForm.MatchString(c.PathValue("id")) {
			return invalid("not a user ID", "path", "user_id")
		}
		found := s.users[c.PathValue("id")]
		switch {
		case found != nil && c.organization.reaches(found.organization):
			return next(c, found)
		case found == nil && s.behavior.UnknownUserIsForbidden, found != nil && !s.behavior.ForeignUserIsNotFound:
			return denied()
		default:
			return userProblem(http.StatusNotFound, "user-not-found").answer()
		}
	}
}

func (*service) readUser(c *call, u *user) answer { return ok(c.showAccount(u)) }

func (s *service) createUser(c *call) answer {
	account, refusal := s.editedAccount(Account{}, c.body)
	if refusal != nil {
		return *refusal
	}
	made := s.newUser(c.organization, account)
	made.role = s.behavior.NewUserRole
	c.commit(func() { s.insert(made) })
	return ok(showUser(made))
}

func (s *service) updateUser(c *call, u *user) answer {
	account, refusal := s.editedAccount(u.Account, c.body)
	if refusal == nil {
		refusal = u.sso.refusal(u.Account, account)
	}
	if refusal != nil {
		return *refusal
	}
	c.commit(func() { s.rewrite(u, account) })
	shown := *u
	shown.Account = account
	return ok(c.showAccount(&shown))
}

func (s *service) deleteUser(c *call, u *user) answer {
	if u.role == ownerRole {
		return userProblem(http.StatusForbidden, "cannot-delete-owner").answer()
	}
	c.commit(func() { s.remove(u) })
	return answer{status: http.StatusNoContent}
}

func (*service) readAssignment(_ *call, u *user) answer { return ok(u.assignment()) }

func (s *service) assignRole(c *call, u *user) answer {
	var asked assignmentRequest
	if json.Unmarshal(c.body, &asked) != nil {
		return malformed()
	}
	var label string
	if asked.Role != nil {
		label = *asked.Role
	}
	touchesAdmin := (label == adminRole) != (u.role == adminRole)
	switch {
	case label == ownerRole:
		return invalid("not an assignable role", "body", "role")
	case asked.Role != nil && u.organization.roles[label] == nil:
		return roleNotFound(label)
	case u.sso.Role:
		return s.keepManagedRole(u)
	case u.role == ownerRole, touchesAdmin && !s.behavior.KeysManageAdmin:
		return userProblem(http.StatusForbidden, "only-owner-can-manage-admin-role").answer()
	}
	c.commit(func() { u.role = label })
	return ok(assignmentBody{Role: asked.Role})
}

// editedAccount returns the account with the request's fields, or the refusal of them.
func (s *service) editedAccount(before Account, body []byte) (Account, *answer) {
	var asked accountRequest
	if json.Unmarshal(body, &asked) != nil {
		return before, new(malformed())
	}
	after := before.clone()
	for _, field := range []struct {
		name         string
		asked, value *string
		valid        func(string) bool
	}{
		{"username", asked.Username, &after.Username, usernameForm.MatchString},
		{"email", asked.Email, &after.Email, emailForm.MatchString},
		{"first_name", asked.FirstName, &after.FirstName, isName},
		{"last_name", asked.LastName, &after.LastName, isName},
		{"locale", asked.Locale, &after.Locale, isName},
	} {
		if field.asked != nil {
			*field.value = *field.asked
		}
		if !field.valid(*field.value) {
			return before, new(invalid("missing or not valid", "body", field.name))
		}
	}
	if asked.Phone != nil {
		after.Phone = *asked.Phone
	}
	for _, attribute := range asked.Attributes {
		switch {
		case attribute.Key == "":
			return before, new(invalid("an attribute has no key", "body", "user_attributes"))
		case attribute.Value == nil:
			delete(after.Attributes, attribute.Key)
		default:
			after.Attributes[attribute.Key] = *attribute.Value
		}
	}
	if taken(s.usernames, before.Username, after.Username) || taken(s.emails, before.Email, after.Email) {
		exists := userProblem(http.StatusConflict, "user-already-present")
		exists.Code = "ERROR_USER_EXISTS"
		return before, new(exists.answer())
	}
	return after, nil
}

func isName(text string) bool {
	return text != "" && utf8.RuneCountInString(text) <= maxPersonName
}

func taken(inUse map[string]int, before, after string) bool {
	return !strings.EqualFold(before, after) && inUse[strings.ToLower(after)] > 0
}
