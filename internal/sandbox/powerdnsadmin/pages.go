package powerdnsadmin

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
)

//go:embed pages.html
var pageSource string

var pages = template.Must(template.New("pages").Parse(pageSource))

type usersView struct {
	Roles []string
	Users []userRow
}

type userRow struct{ Username, Role string }

type roleRow struct {
	Name, Description string
	Users, Keys       int
}

type roleView struct {
	Token             string
	Create            bool
	Name, Description string
	Members, Boxes    []choice
	NameError, Alert  string
}

type zoneView struct {
	Token, Name string
	Users       []choice
	Accounts    []accountOption
}

type accountOption struct {
	ID   int
	Name string
	On   bool
}

// choice is a checkbox or an option.
type choice struct {
	Name         string
	On, Disabled bool
}

func render[View string | usersView | []roleRow | roleView | zoneView](status int, page string, view View) reply {
	var body bytes.Buffer
	if err := pages.ExecuteTemplate(&body, page, view); err != nil {
		panic(err)
	}
	return reply{status: status, contentType: htmlType, body: body.Bytes()}
}

func titledPage(status int, title string) reply { return render(status, "titled", title) }

func (s *Server) errorPage(status int) reply {
	if s.build == CustomRoles {
		return titledPage(status, fmt.Sprintf("PowerDNS-Admin - %d Error", status))
	}
	return titledPage(status, fmt.Sprintf("HTTP %d Error - PowerDNS-Admin", status))
}
