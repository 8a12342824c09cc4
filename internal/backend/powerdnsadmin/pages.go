package powerdnsadmin

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html/atom"

	"github.com/rolesync/rolesync/internal/backend/transport"
)

// The fields of the role form, checkboxes aside.
const (
	createField      = "create"
	nameField        = "rolename"
	descriptionField = "roledescription"
	membersField     = "role_multi_user"
)

// roleRow is a role as the list shows it.
type roleRow struct {
	name        string
	description string
	users, keys int
}

// roleForm is a role as its own page shows it.
type roleForm struct {
	description string
	permissions []string
	members     []string
}

func unexpectedPage(page string) error {
	return transport.UnexpectedAnswer("a %s that does not look like PowerDNS-Admin's", page)
}

func parseRoleList(body []byte) ([]roleRow, error) {
	unexpected := unexpectedPage("role list")
	document, ok := parseDocument(body)
	if !ok {
		return nil, unexpected
	}
	table, ok := document.only(atom.Table, "id", "tbl_roles")
	if !ok {
		return nil, unexpected
	}

	var rows []roleRow
	listed := map[string]bool{}
	for _, section := range table.all(atom.Tbody) {
		for _, line := range section.all(atom.Tr) {
			row, ok := parseRoleRow(line.all(atom.Td))
			if !ok || listed[row.name] {
				return nil, unexpected
			}
			rows, listed[row.name] = append(rows, row), true
		}
	}
	// The built-in roles cannot be deleted, so a list without them is not the whole list.
	if slices.ContainsFunc(builtInRoles, func(name string) bool { return !listed[name] }) {
		return nil, unexpected
	}
	return rows, nil
}

// parseRoleRow reads name, description, users and API keys; the last cell holds buttons.
func parseRoleRow(cells []element) (row roleRow, ok bool) {
	if len(cells) != 5 {
		return roleRow{}, false
	}
	users, usersErr := strconv.Atoi(cells[2].text())
	keys, keysErr := strconv.Atoi(cells[3].text())
	row = roleRow{name: cells[0].text(), description: cells[1].text(), users: users, keys: keys}
	return row, row.name != "" && usersErr == nil && keysErr == nil && users >= 0 && keys >= 0
}

// parseRoleForm reads the page of the named role. It refuses the blank form, another role's page
// and a page with an error on it, whose ticks are not what is stored.
func parseRoleForm(body []byte, name string) (roleForm, error) {
	unexpected := unexpectedPage("role page")
	document, ok := parseDocument(body)
	if !ok || formErrorIn(document) != "" {
		return roleForm{}, unexpected
	}
	create, hasCreate := document.only(atom.Input, "name", createField)
	shownName, hasName := document.only(atom.Input, "name", nameField)
	if !hasCreate || create.attribute("value") != "0" || !hasName || shownName.attribute("value") != name {
		return roleForm{}, unexpected
	}
	description, hasDescription := document.only(atom.Input, "name", descriptionField)
	permissions, hasPermissions := parsePermissions(document)
	members, hasMembers := parseMembers(document)
	if !hasDescription || !hasPermissions || !hasMembers {
		return roleForm{}, unexpected
	}
	return roleForm{description: description.attribute("value"), permissions: permissions, members: members}, nil
}

func parsePermissions(document element) (permissions []string, ok bool) {
	ticked := map[string]bool{}
	for _, input := range document.all(atom.Input) {
		field := input.attribute("name")
		if input.attribute("type") != "checkbox" || field == "" {
			continue
		}
		if _, repeated := ticked[field]; repeated {
			return nil, false
		}
		ticked[field] = input.has("checked")
	}
	return permissionsOf(ticked)
}

func parseMembers(document element) (members []string, ok bool) {
	menu, ok := document.only(atom.Select, "name", membersField)
	if !ok {
		return nil, false
	}
	return selectedUsers(menu)
}

// parseZoneHolders reads a zone's settings page.
func parseZoneHolders(body []byte) ([]string, error) {
	if document, ok := parseDocument(body); ok {
		if menu, ok := document.only(atom.Select, "id", "domain_multi_user"); ok {
			if holders, ok := selectedUsers(menu); ok {
				return holders, nil
			}
		}
	}
	return nil, unexpectedPage("zone settings page")
}

func selectedUsers(menu element) (members []string, ok bool) {
	options := menu.all(atom.Option)
	for _, option := range options {
		username := option.attribute("value")
		if username == "" {
			return nil, false
		}
		if option.has("selected") {
			members = append(members, username)
		}
	}
	// Every user is offered, and the caller is one.
	return members, len(options) > 0
}

// parseFormError returns the error text on a role form, or "". It is matched and never passed on.
func parseFormError(body []byte) string {
	document, ok := parseDocument(body)
	if !ok {
		return ""
	}
	return formErrorIn(document)
}

func formErrorIn(document element) string {
	var words []string
	for _, notice := range slices.Concat(document.withClass(atom.Span, "help-block"), document.withClass(atom.Div, "alert-danger")) {
		words = append(words, strings.Fields(notice.text())...)
	}
	return strings.Join(words, " ")
}

// parseRoleChoices returns the built-in roles and whatever else the user page offers, sorted.
func parseRoleChoices(body []byte) ([]string, error) {
	unexpected := unexpectedPage("user page")
	document, ok := parseDocument(body)
	if !ok {
		return nil, unexpected
	}
	var names []string
	for _, menu := range document.withClass(atom.Select, "user_role") {
		for _, option := range menu.all(atom.Option) {
			names = append(names, cmp.Or(option.attribute("value"), option.text()))
		}
	}
	if !slices.Contains(names, baseRole) || slices.Contains(names, "") {
		return nil, unexpected
	}
	names = append(names, builtInRoles...)
	slices.Sort(names)
	return slices.Compact(names), nil
}
