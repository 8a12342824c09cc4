package orgstack

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/rolesync/rolesync/internal/sandbox"
)

const (
	systemType = "system"
	customType = "custom"
)

var (
	roleNameShape   = regexp.MustCompile(`^[a-z0-9-]{3,50}$`)
	permissionShape = regexp.MustCompile(`^[^.]+\.[^.]+$`)
)

// metadata holds any JSON values.
type metadata map[string]json.RawMessage

type roleInput struct {
	Name           string   `json:"name"`
	DisplayName    string   `json:"displayName"`
	Description    string   `json:"description,omitempty"`
	OrganizationID string   `json:"organizationId"`
	Permissions    []string `json:"permissions"`
	IsDefault      bool     `json:"isDefault"`
	Metadata       metadata `json:"metadata"`
}

type role struct {
	record
	roleInput

	Type string `json:"type"`

	unlistedHolders int
}

type roleView struct {
	*role

	UserCount int `json:"userCount"`
}

func (in roleInput) faults() []detail {
	var faults []detail
	require := func(holds bool, field, message string) {
		if !holds {
			faults = append(faults, detail{Field: field, Message: message})
		}
	}
	displayed := utf8.RuneCountInString(in.DisplayName)
	malformed := slices.ContainsFunc(in.Permissions, func(p string) bool { return !permissionShape.MatchString(p) })
	require(roleNameShape.MatchString(in.Name), "name", "Must be 3-50 lowercase letters, digits or hyphens")
	require(displayed >= 2 && displayed <= 100, "displayName", "Must be 2-100 characters")
	require(utf8.RuneCountInString(in.Description) <= 500, "description", "Must be at most 500 characters")
	require(uuidShape.MatchString(in.OrganizationID), "organizationId", "Must be a UUID")
	require(len(in.Permissions) > 0 && !malformed, "permissions", "Must hold at least one resource.action")
	return faults
}

func (s *Server) listRoles(w http.ResponseWriter, r *http.Request, caller *user) {
	q := newListQuery(r)
	id := q.organizationID("")
	sortKey, order := q.choice("sort", "name", "createdAt", "updatedAt"), q.choice("order", "asc", "desc")
	ofType := q.choice("type", "", systemType, customType)
	if q.refused(w) {
		return
	}
	org := s.enter(w, caller, id, "roles.read")
	if org == nil {
		return
	}

	holders := map[string]int{}
	for _, u := range s.users {
		if u.Status != Deleted {
			holders[u.roleIn[org]]++
		}
	}
	var views []roleView
	for _, listed := range org.roles {
		if (ofType == "" || listed.Type == ofType) && q.finds(listed.Name, listed.Description) {
			views = append(views, roleView{role: listed, UserCount: holders[listed.Name] + listed.unlistedHolders})
		}
	}
	sortBy(views, order, func(view roleView) string {
		switch sortKey {
		case "createdAt":
			return view.CreatedAt
		case "updatedAt":
			return view.UpdatedAt
		default:
			return view.Name
		}
	})
	writePage(w, q, views)
}

func (s *Server) createRole(w http.ResponseWriter, r *http.Request, caller *user) {
	input := roleInput{Metadata: metadata{}}
	if !isJSON(r) || json.NewDecoder(r.Body).Decode(&input) != nil {
		writeError(w, http.StatusBadRequest)
		return
	}
	if faults := input.faults(); len(faults) > 0 {
		writeError(w, http.StatusBadRequest, faults...)
		return
	}
	org := s.enter(w, caller, input.OrganizationID, "roles.create")
	if org == nil {
		return
	}
	if org.roleNamed(input.Name) != nil {
		writeError(w, http.StatusConflict)
		return
	}

	created := &role{record: s.newRecord(), roleInput: input, Type: customType}
	if !sandbox.Ignored(r) {
		org.roles = append(org.roles, created)
		if created.IsDefault {
			org.makeDefault(created.Name)
		}
	}
	writeJSON(w, http.StatusCreated, roleView{role: created})
}

func (o *organization) makeDefault(name string) {
	for _, r := range o.roles {
		r.IsDefault = r.Name == name
	}
}
