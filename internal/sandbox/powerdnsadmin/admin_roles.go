package powerdnsadmin

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"unicode"
)

func (s *Server) showRoles(call) reply {
	rows := make([]roleRow, 0, len(s.db.roles))
	for _, known := range s.db.rolesByName() {
		rows = append(rows, roleRow{
			Name: known.name, Description: known.description,
			Users: len(s.db.members(known.name)), Keys: s.db.keyCount(known.name),
		})
	}
	return render(http.StatusOK, "roles", rows)
}

func (s *Server) showRole(c call) reply {
	if refusal := s.refuseRoleInPath(c); refusal != nil {
		return *refusal
	}
	shown, exists := s.db.roles[c.PathValue("name")]
	if !exists {
		shown.checkboxes = defaultCheckboxes()
	}
	return render(http.StatusOK, "role", s.roleForm(c, shown, !exists))
}

func (s *Server) refuseRoleInPath(c call) *reply {
	switch name := c.PathValue("name"); {
	case isPrivileged(name) && c.caller.role == operator:
		return new(s.errorPage(http.StatusForbidden))
	case name != "" && !s.db.hasRole(name):
		return new(s.errorPage(http.StatusInternalServerError))
	}
	return nil
}

func (s *Server) saveRole(c call) reply {
	if refusal := s.refuseRoleInPath(c); refusal != nil {
		return *refusal
	}
	form := c.PostForm
	if !form.Has("create") || !form.Has("roledescription") || c.PathValue("name") == "" && !form.Has("rolename") {
		return s.errorPage(http.StatusBadRequest)
	}
	name, description := cmp.Or(c.PathValue("name"), form.Get("rolename")), form.Get("roledescription")
	create, members := form.Get("create") == "1", form["role_multi_user"]
	for _, username := range members {
		if _, found := s.db.users[username]; !found {
			return s.errorPage(http.StatusInternalServerError)
		}
	}

	// A failure shows the checkboxes from before the request, even where the role was saved.
	stale := role{name: name, description: description, checkboxes: s.db.roles[name].checkboxes}
	if create {
		stale.checkboxes = defaultCheckboxes()
	}
	failure := s.roleForm(c, stale, create)
	switch {
	case create:
		failure.NameError = s.refuseName(name)
	case !s.db.hasRole(name):
		failure.Alert = "Role does not exist"
	}
	if failure.NameError != "" || failure.Alert != "" {
		return render(http.StatusOK, "role", failure)
	}

	sent := checkboxes{}
	for field := range form {
		sent[field] = form.Get(field) != ""
	}
	s.db.putRole(name, description, sent)
	if failure.Alert = s.replaceMembers(c.caller, name, members); failure.Alert != "" {
		return render(http.StatusOK, "role", failure)
	}
	return redirect(c.Request, "/admin/manage-roles")
}

func (s *Server) refuseName(name string) string {
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N) }) {
		return "Cannot be blank and must only contain alphanumeric characters."
	}
	for taken := range s.db.roles {
		if strings.EqualFold(taken, name) {
			return "Role name already in use."
		}
	}
	return ""
}

// replaceMembers moves everyone who is not listed to User. It moves nobody if it returns an alert.
func (s *Server) replaceMembers(caller userRecord, role string, members []string) (alert string) {
	moves := func(user userRecord) bool { return (user.role == role) != slices.Contains(members, user.username) }
	moved := slices.DeleteFunc(s.db.usersByID(), func(user userRecord) bool { return !moves(user) })
	switch {
	case moves(caller):
		return "Cannot update your own role."
	case caller.role != administrator && slices.ContainsFunc(moved, userRecord.isPrivileged):
		return "Cannot update a privileged user's role."
	}
	for _, user := range moved {
		if user.role == role {
			s.db.setRole(user.username, baseRole)
		} else {
			s.db.setRole(user.username, role)
		}
	}
	return ""
}

func (s *Server) deleteRole(_ call, name string) reply {
	switch {
	case !s.db.hasRole(name):
		return actionError(http.StatusNotFound, "Role not found.")
	case isBuiltIn(name):
		return actionError(http.StatusNotFound, "Cannot delete a basic Role.")
	}
	s.db.removeRole(name)
	return actionDone("Account has been removed.")
}

func (s *Server) roleForm(c call, shown role, create bool) roleView {
	view := roleView{Token: c.csrfToken, Create: create, Name: shown.name, Description: shown.description}
	for _, user := range s.db.usersByName() {
		view.Members = append(view.Members, choice{Name: user.username, On: !create && user.role == shown.name})
	}
	for _, toggle := range toggles {
		if toggle.field != editRolesField || shown.name == operator {
			view.Boxes = append(view.Boxes,
				choice{Name: toggle.field, On: shown.checkboxes[toggle.field], Disabled: isForced(shown.name, toggle.field)})
		}
	}
	for _, cell := range recordCells {
		for _, field := range []string{cell.readField(), cell.writeField()} {
			view.Boxes = append(view.Boxes, choice{Name: field, On: shown.checkboxes[field]})
		}
	}
	return view
}
