package past

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// Filter says which changes are asked for. What is zero does not narrow them.
type Filter struct {
	// User is a username, an e-mail address or an ID.
	User  string    `json:"user,omitempty"`
	Role  string    `json:"role,omitempty"`
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

// narrowed reports whether some people's changes are left out.
func (f Filter) narrowed() bool { return f.User != "" || f.Role != "" }

// overlaps takes a zero until for no end.
func (f Filter) overlaps(from, until time.Time) bool {
	return (f.Until.IsZero() || !from.After(f.Until)) && (until.IsZero() || !until.Before(f.Since))
}

// names are those that the records of one organization have ever had.
type names struct {
	// people are by each username, address and ID.
	people map[string][]string
	roles  map[string]bool
}

func namesIn(logs []*orgLog) names {
	n := names{people: map[string][]string{}, roles: map[string]bool{}}
	addPerson := func(person history.Person, roles []string) {
		for _, name := range []string{person.ID, person.Username, person.Email} {
			if name != "" && !slices.Contains(n.people[name], person.ID) {
				n.people[name] = append(n.people[name], person.ID)
			}
		}
		for _, role := range roles {
			n.roles[role] = true
		}
	}
	for _, l := range logs {
		for _, record := range l.log {
			switch {
			case record.Baseline != nil:
				for _, person := range record.Baseline.People {
					addPerson(person, person.Roles)
				}
				for _, role := range record.Baseline.Roles {
					n.roles[role.Name] = true
				}
			case record.Person != nil:
				addPerson(*record.Person, rolesIn(record))
			case record.Role != nil:
				n.roles[record.Role.Name] = true
			}
		}
	}
	return n
}

// rolesIn returns the roles that a change is about.
func rolesIn(change history.Record) []string {
	switch {
	case change.Role != nil:
		return []string{change.Role.Name}
	case setsRoles(change), change.Type == history.ManagerRolesChanged:
		return append(change.Gained(), change.Lost()...)
	default:
		return nil
	}
}

func setsRoles(change history.Record) bool {
	return change.Type == history.RolesChanged || change.Type == history.AccountCreated || change.Type == history.AccountDeleted
}

// selection is a Filter in one organization.
type selection struct {
	Filter
	names names
	// ids are the accounts that have ever had the user's name, and roles the backend's spellings of the role.
	ids, roles []string
}

func (f Filter) in(logs []*orgLog, drivers backend.Drivers) selection {
	s := selection{Filter: f}
	if !f.narrowed() {
		return s
	}
	s.names = namesIn(logs)
	for name, ids := range s.names.people {
		if plan.UsernameKey(name) == plan.UsernameKey(f.User) {
			s.ids = append(s.ids, ids...)
		}
	}
	spelled := f.Role
	if driver, known := drivers.Named(logs[0].organization.Backend); known {
		spelled = driver.RoleName(f.Role)
	}
	for name := range s.names.roles {
		if strings.EqualFold(name, f.Role) || name == spelled {
			s.roles = append(s.roles, name)
		}
	}
	return s
}

// checkNames refuses a name that no record has, because an empty history would pass for a clean one.
func (f Filter) checkNames(selections []selection) error {
	var people, roles []string
	userFound, roleFound := f.User == "", f.Role == ""
	for _, s := range selections {
		userFound, roleFound = userFound || len(s.ids) > 0, roleFound || len(s.roles) > 0
		people, roles = slices.AppendSeq(people, maps.Keys(s.names.people)), slices.AppendSeq(roles, maps.Keys(s.names.roles))
	}
	unknown := func(noun, typed string, candidates []string, fix string) error {
		if nearest, near := plan.Nearest(typed, candidates); near {
			fix = fmt.Sprintf("did you mean %q?", nearest)
		}
		return fmt.Errorf("no record names the %s %q; %s", noun, typed, fix)
	}
	switch {
	case !userFound:
		return unknown("account", f.User, people, "give a username, an e-mail address or an ID")
	case !roleFound:
		return unknown("role", f.Role, roles, "give its name at the backend")
	default:
		return nil
	}
}

// changesIn leaves the times to the caller, who must first drop the changes that two logs have.
func (s selection) changesIn(log history.Log) (changes []history.Record) {
	held := map[string][]string{}
	for _, record := range log {
		if record.Baseline != nil && s.User != "" {
			if record.Baseline.Part == 1 {
				clear(held)
			}
			for _, person := range record.Baseline.People {
				if slices.Contains(s.ids, person.ID) {
					held[person.ID] = person.Roles
				}
			}
		}
		if !record.IsChange() {
			continue
		}
		if setsRoles(record) && slices.Contains(s.ids, record.Person.ID) {
			held[record.Person.ID] = record.After
		}
		if s.isAboutUser(record, held) && (s.Role == "" || slices.ContainsFunc(rolesIn(record), func(role string) bool { return slices.Contains(s.roles, role) })) {
			changes = append(changes, record)
		}
	}
	return changes
}

// isAboutUser is also true of a change to a role that one of the user's accounts holds.
func (s selection) isAboutUser(change history.Record, held map[string][]string) bool {
	return s.User == "" || slices.ContainsFunc(s.ids, func(id string) bool {
		return change.Person != nil && change.Person.ID == id || change.Role != nil && slices.Contains(held[id], change.Role.Name)
	})
}
