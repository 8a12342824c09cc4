package opusdns

import (
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

const maxRoleName = 64

var (
	notInLabel = regexp.MustCompile(`[^a-z0-9]+`)
	digitRun   = regexp.MustCompile(`([a-zA-Z])([0-9])`)
	camelHump  = regexp.MustCompile(`([a-z0-9])([A-Z])`)
)

type roleBody struct {
	Label       string   `json:"label"`
	Name        string   `json:"name"`
	Description *string  `json:"description"`
	BuiltIn     bool     `json:"built_in"`
	Permissions []string `json:"permissions"`
	CreatedOn   *string  `json:"created_on"`
	UpdatedOn   *string  `json:"updated_on"`
}

type permissionsBody struct {
	Permissions []string `json:"permissions"`
}

type roleRequest struct {
	Name *string `json:"name"`
	// Description is raw, to tell null from absent.
	Description json.RawMessage `json:"description"`
	Permissions []string        `json:"permissions"`
}

func showRole(r *role) roleBody {
	return roleBody{
		Label: r.label, Name: r.name, Description: r.description, BuiltIn: r.builtIn, Permissions: r.permissions,
		CreatedOn: timestamp(r.created), UpdatedOn: timestamp(r.updated),
	}
}

func (s *service) listPermissions(*call) answer { return ok(permissionsBody{s.catalogue}) }

func (*service) listRoles(c *call) answer {
	bodies := make([]roleBody, len(c.organization.roles))
	for i, r := range c.organization.sortedRoles() {
		bodies[i] = showRole(r)
	}
	return ok(bodies)
}

func (*service) readRole(c *call) answer {
	stored := c.organization.roles[c.PathValue("label")]
	if stored == nil {
		return roleNotFound(c.PathValue("label"))
	}
	return ok(showRole(stored))
}

func (s *service) createRole(c *call) answer {
	var asked roleRequest
	if json.Unmarshal(c.body, &asked) != nil || asked.Name == nil || asked.Permissions == nil {
		return malformed()
	}
	made, refusal := s.editedRole(c.organization, role{}, asked)
	if refusal != nil {
		return *refusal
	}
	made.label, made.created = s.labelOf(made.name), made.updated
	c.commit(func() { c.organization.roles[made.label] = &made })
	return answer{http.StatusCreated, showRole(&made)}
}

func (s *service) updateRole(c *call) answer {
	var asked roleRequest
	if json.Unmarshal(c.body, &asked) != nil {
		return malformed()
	}
	stored, refusal := c.customRole()
	if refusal != nil {
		return *refusal
	}
	edited, refusal := s.editedRole(c.organization, *stored, asked)
	if refusal != nil {
		return *refusal
	}
	if s.behavior.RenameChangesLabel && edited.name != stored.name {
		edited.label = s.labelOf(edited.name)
	}
	c.commit(func() {
		if edited.label != stored.label {
			delete(c.organization.roles, stored.label)
			for _, held := range c.organization.holders(stored.label) {
				*held = edited.label
			}
		}
		c.organization.roles[edited.label] = &edited
	})
	return ok(showRole(&edited))
}

func (*service) deleteRole(c *call) answer {
	stored, refusal := c.customRole()
	if refusal != nil {
		return *refusal
	}
	if holders := len(c.organization.holders(stored.label)); holders > 0 {
		inUse := roleProblem(http.StatusConflict, "role-in-use", stored.label)
		inUse.BindingCount = holders
		return inUse.answer()
	}
	c.commit(func() { delete(c.organization.roles, stored.label) })
	return answer{status: http.StatusNoContent}
}

// customRole returns the role in the path, or the refusal to write it.
func (c *call) customRole() (*role, *answer) {
	label := c.PathValue("label")
	stored := c.organization.roles[label]
	switch {
	case label == ownerRole, stored != nil && stored.builtIn:
		return nil, new(roleProblem(http.StatusConflict, "built-in-role-immutable", label).answer())
	case stored == nil:
		return nil, new(roleNotFound(label))
	}
	return stored, nil
}

// editedRole returns the role with the request's fields, or the refusal of them.
func (s *service) editedRole(organization *Organization, r role, asked roleRequest) (role, *answer) {
	if asked.Permissions != nil {
		if slices.ContainsFunc(asked.Permissions, func(p string) bool { return !slices.Contains(s.catalogue, p) }) {
			return r, new(invalid("not a grantable permission", "body", "permissions"))
		}
		r.permissions = s.withImplied(asked.Permissions)
	}
	if asked.Description != nil {
		var description *string
		if json.Unmarshal(asked.Description, &description) != nil {
			return r, new(invalid("not a string", "body", "description"))
		}
		if description != nil || s.behavior.NullClearsDescription {
			r.description = description
		}
	}
	if asked.Name != nil && (*asked.Name != r.name || r.name == "") {
		r.name = *asked.Name
		if s.labelOf(r.name) == "" || utf8.RuneCountInString(r.name) > maxRoleName {
			return r, new(invalid("too long, or without a letter or digit", "body", "name"))
		}
		if s.nameTaken(organization, r) {
			return r, new(roleProblem(http.StatusConflict, "duplicate-role-name", r.name).answer())
		}
	}
	r.updated = s.now()
	return r, nil
}

func (s *service) nameTaken(organization *Organization, r role) bool {
	label := s.labelOf(r.name)
	for _, other := range organization.roles {
		if other.label != r.label && (other.label == label || other.name == r.name) {
			return true
		}
	}
	return label == ownerRole
}

func (s *service) labelOf(name string) string {
	if s.behavior.SplitCamelCase {
		name = camelHump.ReplaceAllString(name, "${1}_${2}")
	}
	if s.behavior.SplitDigits {
		name = digitRun.ReplaceAllString(name, "${1}_${2}")
	}
	return strings.Trim(notInLabel.ReplaceAllString(strings.ToLower(name), "_"), "_")
}

func (s *service) withImplied(permissions []string) []string {
	var implied []string
	for _, permission := range permissions {
		resource, manages := strings.CutSuffix(permission, ":manage")
		if manages && s.behavior.ManageImpliesRead && slices.Contains(s.catalogue, resource+":read") {
			implied = append(implied, resource+":read")
		}
	}
	return sortedSet(slices.Concat(permissions, implied))
}

func roleNotFound(label string) answer {
	return roleProblem(http.StatusNotFound, "role-not-found", label).answer()
}
