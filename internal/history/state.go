package history

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// State is who holds what at one time.
type State struct {
	Organization Organization
	Roles        map[string]Role
	// People are by ID.
	People map[string]Person
}

// NewState returns an organization with no roles and no people.
func NewState(organization Organization) *State {
	return &State{Organization: organization, Roles: map[string]Role{}, People: map[string]Person{}}
}

func (s *State) apply(record Record) {
	switch record.Type {
	case RolesChanged, AccountCreated:
		person := *record.Person
		person.Roles = record.After
		s.People[person.ID] = person
	case AccountUpdated:
		person := *record.Person
		person.Roles = s.People[person.ID].Roles
		s.People[person.ID] = person
	case AccountDeleted:
		delete(s.People, record.Person.ID)
	case RoleCreated, RoleUpdated:
		role := *record.Role
		role.Permissions = record.After
		s.Roles[role.Name] = role
	case RoleDeleted:
		delete(s.Roles, record.Role.Name)
	case BaselinePart:
		for _, role := range record.Baseline.Roles {
			s.Roles[role.Name] = role
		}
		for _, person := range record.Baseline.People {
			s.People[person.ID] = person
		}
	default:
	}
}

// ChangesTo returns the records that turn the state into the other, with no time and no cause.
func (s *State) ChangesTo(other *State, severalRoles bool) (changes []Record) {
	for _, name := range keysOfBoth(s.Roles, other.Roles) {
		changes = append(changes, RoleChanges(valueOf(s.Roles, name), valueOf(other.Roles, name))...)
	}
	for _, id := range keysOfBoth(s.People, other.People) {
		changes = append(changes, PersonChanges(valueOf(s.People, id), valueOf(other.People, id), severalRoles)...)
	}
	return changes
}

func keysOfBoth[T any](a, b map[string]T) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

func valueOf[T any](values map[string]T, key string) *T {
	if value, found := values[key]; found {
		return &value
	}
	return nil
}

// RoleChanges compares two versions of a role, of which one may be nil.
func RoleChanges(before, after *Role) []Record {
	named := func(role *Role) *Role {
		return &Role{Name: role.Name, BuiltIn: role.BuiltIn, PermissionsUnknown: role.PermissionsUnknown}
	}
	switch {
	case before == nil:
		return []Record{{Type: RoleCreated, Role: named(after), After: after.Permissions}}
	case after == nil:
		return []Record{{Type: RoleDeleted, Role: named(before), Before: before.Permissions}}
	case before.BuiltIn != after.BuiltIn || before.PermissionsUnknown != after.PermissionsUnknown || !slices.Equal(before.Permissions, after.Permissions):
		return []Record{{Type: RoleUpdated, Role: named(after), Before: before.Permissions, After: after.Permissions}}
	default:
		return nil
	}
}

// PersonChanges compares two versions of an account, of which one may be nil. Where a person can hold several
// roles, each that comes or goes is a change of its own, because each has its own cause.
func PersonChanges(before, after *Person, severalRoles bool) (changes []Record) {
	named := func(person Person) *Person {
		person.Roles = nil
		return &person
	}
	switch {
	case before == nil:
		return []Record{{Type: AccountCreated, Person: named(*after), After: after.Roles}}
	case after == nil:
		return []Record{{Type: AccountDeleted, Person: named(*before), Before: before.Roles}}
	}
	if before.Username != after.Username || before.Email != after.Email || before.Owner != after.Owner || before.Disabled != after.Disabled {
		old, current := before.fields(), after.fields()
		changes = append(changes, Record{Type: AccountUpdated, Person: named(*after), Before: without(old, current), After: without(current, old)})
	}
	held := before.Roles
	change := func(to []string) {
		changes, held = append(changes, Record{Type: RolesChanged, Person: named(*after), Before: held, After: to}), to
	}
	if severalRoles {
		for _, role := range without(after.Roles, before.Roles) {
			change(slices.Sorted(slices.Values(slices.Concat(held, []string{role}))))
		}
		for _, role := range without(before.Roles, after.Roles) {
			change(without(held, []string{role}))
		}
	} else if !slices.Equal(before.Roles, after.Roles) {
		change(after.Roles)
	}
	return changes
}

func (p Person) fields() []string {
	return []string{"username " + p.Username, "email " + p.Email, "owner " + strconv.FormatBool(p.Owner), "disabled " + strconv.FormatBool(p.Disabled)}
}

// ChangesOwnerOrLogin reports whether the account became or ceased to be the owner, or disabled. No manifest asks for that.
func (r Record) ChangesOwnerOrLogin() bool {
	return r.Type == AccountUpdated && slices.ContainsFunc(r.After, func(field string) bool {
		return strings.HasPrefix(field, "owner ") || strings.HasPrefix(field, "disabled ")
	})
}

// maxPartBytes is the text in one part of a baseline. Even if JSON spells each byte with six, a part fits
// an AccessLog.
const maxPartBytes = 32 << 10

// Baseline returns the state as records.
func (s *State) Baseline(at time.Time) []Record {
	const bytesPerField = 8
	parts, size := []*Baseline{{}}, 0
	partFor := func(texts ...string) *Baseline {
		added := 0
		for _, text := range texts {
			added += len(text) + bytesPerField
		}
		if size += added; size > maxPartBytes {
			parts, size = append(parts, &Baseline{}), added
		}
		return parts[len(parts)-1]
	}
	for _, name := range slices.Sorted(maps.Keys(s.Roles)) {
		part := partFor(append([]string{name}, s.Roles[name].Permissions...)...)
		part.Roles = append(part.Roles, s.Roles[name])
	}
	for _, id := range slices.Sorted(maps.Keys(s.People)) {
		person := s.People[id]
		part := partFor(append([]string{id, person.Username, person.Email}, person.Roles...)...)
		part.People = append(part.People, person)
	}
	records := make([]Record, len(parts))
	for i, part := range parts {
		part.Part, part.Parts, part.Organization = i+1, len(parts), s.Organization
		records[i] = Record{Time: at, Type: BaselinePart, Baseline: part}
	}
	return records
}
