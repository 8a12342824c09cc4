package powerdnsadmin

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"mime"
	"net/http"
	"strconv"
	"strings"
)

// namedJSON is a role, a zone or an account inside another record.
type namedJSON struct {
	ID   int    `json:"id"`
	Name string `json:"name"`
}

type userJSON struct {
	ID        int        `json:"id"`
	Username  string     `json:"username"`
	FirstName *string    `json:"firstname"`
	LastName  *string    `json:"lastname"`
	Email     *string    `json:"email"`
	Role      *namedJSON `json:"role"`
	// Accounts are the application's groups of zones. Only the answer about one user has the key.
	Accounts []membershipJSON `json:"accounts,omitzero"`
}

type userFields struct {
	Username  string  `json:"username"`
	Password  string  `json:"plain_text_password"`
	FirstName *string `json:"firstname"`
	LastName  *string `json:"lastname"`
	Email     *string `json:"email"`
	Confirmed bool    `json:"confirmed"`
	RoleName  string  `json:"role_name"`
	RoleID    int     `json:"role_id"`
}

func (f userFields) namesRole() bool { return f.RoleName != "" || f.RoleID != 0 }

func (s *Server) listUsers(c call) reply {
	if !c.caller.isPrivileged() {
		return lacksPrivilege(c.caller, "list users")
	}
	users := make([]userJSON, 0, len(s.db.users))
	for _, user := range s.db.usersByID() {
		users = append(users, s.toJSON(user))
	}
	return jsonReply(http.StatusOK, users)
}

func (s *Server) readUser(c call) reply {
	username := c.PathValue("username")
	// The application's router decodes an escaped slash before it matches.
	if strings.Contains(username, "/") {
		return s.errorPage(http.StatusNotFound)
	}
	if !c.caller.isPrivileged() && username != c.caller.username {
		return lacksPrivilege(c.caller, "list users")
	}
	user, found := s.db.users[username]
	if !found {
		return s.notFound()
	}
	shown := s.toJSON(user)
	shown.Accounts = s.membershipsOf(user)
	return jsonReply(http.StatusOK, shown)
}

func (s *Server) createUser(c call) reply {
	if !c.caller.isPrivileged() {
		return lacksPrivilege(c.caller, "create users")
	}
	fields, refusal := decodeJSON[userFields](c)
	if refusal != nil {
		return *refusal
	}
	granted := baseRole
	if fields.namesRole() {
		granted = s.roleNamedBy(fields)
	}
	_, usernameTaken := s.db.users[fields.Username]
	switch {
	case fields.Username == "" || granted == "":
		return badRequest()
	case usernameTaken && s.build == Release042:
		return apiError(http.StatusInternalServerError, "User create failed")
	case usernameTaken:
		return apiError(http.StatusConflict, "Username is already in use")
	case s.emailTaken(text(fields.Email)):
		return apiError(http.StatusConflict, "Email address is already in use")
	}
	return jsonReply(http.StatusCreated, s.toJSON(s.db.addUser(userRecord{
		username: fields.Username, firstName: fields.FirstName, lastName: fields.LastName, email: fields.Email,
		role: granted, password: cmp.Or(fields.Password, rand.Text()),
	})))
}

func (s *Server) emailTaken(email string) bool {
	// To the custom-roles build, having no address is one more address.
	if s.build == Release042 || email == "" && s.build != CustomRoles {
		return false
	}
	for _, user := range s.db.users {
		if strings.EqualFold(text(user.email), email) {
			return true
		}
	}
	return false
}

func (s *Server) updateUser(c call) reply {
	user, found := s.userInPath(c)
	if !c.caller.isPrivileged() && user.id != c.caller.id {
		return lacksPrivilege(c.caller, "update users")
	}
	fields, refusal := decodeJSON[userFields](c)
	switch {
	case refusal != nil:
		return *refusal
	case !found:
		return s.notFound()
	case fields.Username != "" && fields.Username != user.username:
		return badRequest()
	}
	if s.build.hasStrictAPI() {
		if refusal := s.refuseUpdate(c.caller, user, fields); refusal != nil {
			return *refusal
		}
	}

	if fields.namesRole() {
		user.role = s.roleNamedBy(fields)
	}
	user.firstName = cmp.Or(fields.FirstName, user.firstName)
	user.lastName = cmp.Or(fields.LastName, user.lastName)
	user.email = cmp.Or(fields.Email, user.email)
	switch {
	case fields.Password != "":
		user.password, user.passwordDestroyed = fields.Password, false
	case s.build.destroysPasswords():
		user.passwordDestroyed = true
	}
	s.db.users[user.username] = user
	return noContent()
}

func (s *Server) refuseUpdate(caller, user userRecord, fields userFields) *reply {
	granted := s.roleNamedBy(fields)
	switch {
	case user.role == administrator && caller.role != administrator:
		return new(apiError(http.StatusUnauthorized, mayNotModifyAdministrator))
	case !fields.namesRole():
		return nil
	case granted == "":
		return new(badRequest())
	case !caller.isPrivileged():
		return new(apiError(http.StatusUnauthorized, "You do not have permission to change user roles."))
	}
	if msg := s.refuseRoleChange(caller, user, granted); msg != "" {
		return new(apiError(http.StatusUnauthorized, msg))
	}
	return nil
}

func (s *Server) deleteUser(c call) reply {
	user, found := s.userInPath(c)
	switch {
	case !c.caller.isPrivileged():
		return lacksPrivilege(c.caller, "delete users")
	case !found:
		return s.notFound()
	case user.id == c.caller.id:
		return apiError(http.StatusInternalServerError, "Cannot delete self")
	}
	delete(s.db.users, user.username)
	return noContent()
}

func decodeJSON[Fields userFields | keyFields | recordChanges | struct{}](c call) (fields Fields, refusal *reply) {
	if mediaType, _, _ := mime.ParseMediaType(c.Header.Get("Content-Type")); mediaType != "application/json" {
		return fields, new(apiError(http.StatusBadRequest, "Request is not json"))
	}
	if json.NewDecoder(c.Body).Decode(&fields) != nil {
		return fields, new(badRequest())
	}
	return fields, nil
}

func (s *Server) userInPath(c call) (userRecord, bool) {
	for _, user := range s.db.users {
		if strconv.Itoa(user.id) == c.PathValue("user") {
			return user, true
		}
	}
	return userRecord{}, false
}

// roleNamedBy returns "" for an unknown role.
func (s *Server) roleNamedBy(fields userFields) string {
	for _, known := range s.db.roles {
		if known.name == fields.RoleName || fields.RoleName == "" && known.id == fields.RoleID {
			return known.name
		}
	}
	return ""
}

func (s *Server) toJSON(user userRecord) userJSON {
	shown := userJSON{
		ID: user.id, Username: user.username, FirstName: user.firstName, LastName: user.lastName, Email: user.email,
	}
	if held, found := s.db.roles[user.role]; found {
		shown.Role = &namedJSON{ID: held.id, Name: held.name}
	}
	return shown
}

func (s *Server) notFound() reply {
	if s.build.hasStrictAPI() {
		return apiError(http.StatusNotFound, "Not Found")
	}
	return s.errorPage(http.StatusNotFound)
}

func badRequest() reply { return apiError(http.StatusBadRequest, "Bad Request") }

func lacksPrivilege(caller userRecord, action string) reply {
	return apiError(http.StatusUnauthorized,
		fmt.Sprintf("User %s with role %s does not have enough privileges to %s", caller.username, caller.role, action))
}
