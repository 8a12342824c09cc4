package powerdnsadmin

import (
	"encoding/json"
	"net/http"
)

const mayNotModifyAdministrator = "You do not have permission to modify an Administrator user."

type roleChange struct {
	Username string `json:"username"`
	RoleName string `json:"role_name"`
}

// actions are what a page's script can post, by name.
type actions map[string]func(c call, data json.RawMessage) reply

func (a actions) dispatch(c call) reply {
	var sent struct {
		Action string          `json:"action"`
		Data   json.RawMessage `json:"data"`
	}
	if json.NewDecoder(c.Body).Decode(&sent) != nil || sent.Action == "" || sent.Data == nil {
		return somethingWrong()
	}
	handle, supported := a[sent.Action]
	if !supported {
		return actionError(http.StatusBadRequest, "Action not supported.")
	}
	return handle(c, sent.Data)
}

// action decodes the data for a handler.
func action[Data roleChange | string](handle func(call, Data) reply) func(call, json.RawMessage) reply {
	return func(c call, sent json.RawMessage) reply {
		var data Data
		if json.Unmarshal(sent, &data) != nil {
			return somethingWrong()
		}
		return handle(c, data)
	}
}

func somethingWrong() reply {
	return actionError(http.StatusBadRequest, "There is something wrong, please contact Administrator.")
}

func (s *Server) showUsers(call) reply {
	var view usersView
	for _, known := range s.db.rolesByName() {
		view.Roles = append(view.Roles, known.name)
	}
	for _, user := range s.db.usersByName() {
		view.Users = append(view.Users, userRow{Username: user.username, Role: user.role})
	}
	return render(http.StatusOK, "users", view)
}

// revokeDirectGrants leaves the user's memberships alone, and does not say what it removed.
func (s *Server) revokeDirectGrants(_ call, username string) reply {
	if _, found := s.db.users[username]; !found {
		return actionError(http.StatusInternalServerError, "Cannot revoke user privilege.")
	}
	s.db.editUser(username, func(user *userRecord) { user.scopes = user.scopes.ofKind(accountScope) })
	return actionDone("Revoked user privileges.")
}

func (s *Server) changeUserRole(c call, change roleChange) reply {
	user, found := s.db.users[change.Username]
	switch {
	case change.Username == "" || change.RoleName == "":
		return somethingWrong()
	case !found:
		return actionError(http.StatusNotFound, "User does not exist.")
	case user.role == "":
		return somethingWrong()
	}
	if msg := s.refuseRoleChange(c.caller, user, change.RoleName); msg != "" {
		return actionError(http.StatusBadRequest, msg)
	}
	if !s.db.hasRole(change.RoleName) {
		return actionError(http.StatusInternalServerError, "Cannot change user role. Role does not exist")
	}
	s.db.setRole(user.username, change.RoleName)
	return actionDone("Changed user role successfully.")
}

// refuseRoleChange returns this build's words for a change that the caller may not make, or "".
func (s *Server) refuseRoleChange(caller, user userRecord, granted string) string {
	const mayNot = "You do not have permission to "
	custom, strict := s.build == CustomRoles, s.build.hasStrictAPI()
	switch {
	case user.id == caller.id && strict:
		return "You cannot change your own role."
	case user.id == caller.id:
		return "You cannot change you own roles."
	case caller.role == administrator:
		return ""
	case custom && user.isPrivileged():
		return mayNot + "change a privileged user's role."
	case user.role == administrator && strict:
		return mayNotModifyAdministrator
	case user.role == administrator:
		return mayNot + "change Administrator users role."
	case granted == administrator && strict:
		return mayNot + "promote a user to Administrator."
	case granted == administrator, custom && granted == operator:
		return mayNot + "promote a user to " + granted + " role."
	default:
		return ""
	}
}
