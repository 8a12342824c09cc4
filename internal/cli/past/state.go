package past

import (
	"context"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/history"
)

// State is one organization at a past time.
type State struct {
	history.Past
	At           time.Time
	Organization history.Organization
	// Err says why the state is unknown.
	Err error
	// Source is the history that was used, and Others are the rest of the organization's.
	Source *Source
	Others []*Source

	// log has the records that the state was replayed from, or all if it is unknown.
	log history.Log
}

// StatesAt returns a State for each organization. Of several histories of one, it takes the first that can tell.
func StatesAt(sources []*Source, at time.Time) (states []State) {
	for _, source := range sources {
		state := source.stateAt(at)
		i := slices.IndexFunc(states, func(other State) bool {
			return other.Organization == state.Organization && state.Organization != history.Organization{}
		})
		switch {
		case i < 0:
			states = append(states, state)
		case state.certainty() > states[i].certainty():
			state.Others = slices.Concat(states[i].Others, []*Source{states[i].Source})
			states[i] = state
		default:
			states[i].Others = append(states[i].Others, source)
		}
	}
	return states
}

// certainty ranks the answers of several histories.
type certainty int

const (
	historyUnread certainty = iota
	historyEnded
	stateUnknown
	stateAssumed
	stateRecorded
)

func (s State) certainty() certainty {
	switch {
	case s.Source.Err != nil:
		return historyUnread
	case s.Ended():
		return historyEnded
	case s.Err != nil:
		return stateUnknown
	case s.Assumed():
		return stateAssumed
	default:
		return stateRecorded
	}
}

// Assumed reports whether the time is after the last record, and nothing shows that the manager which wrote that
// record was still running. A crash leaves no record until the next start, so the state may be out of date.
func (s State) Assumed() bool {
	stillRan := s.Source.ManagerRan.contains(s.LastRecordAt) && s.Source.ManagerRan.contains(s.At)
	return s.Err == nil && s.At.After(s.LastRecordAt) && !stillRan
}

// AssumedError is the error for a check that cannot rely on an assumed state.
func (s State) AssumedError() error {
	return &history.UnknownError{At: s.At, Why: "the last record is from " + history.Timestamp(s.LastRecordAt) +
		", and nothing shows that the manager was still recording; ask for that time or an earlier one, or leave out --at"}
}

// Ended reports whether the connection has been deleted, and its records end before the time.
func (s State) Ended() bool {
	return s.Err != nil && s.Source.Deleted && len(s.log) > 0 && s.At.After(lastTime(s.log))
}

func (s *Source) stateAt(at time.Time) State {
	state := State{At: at, Source: s, Organization: s.Pinned, Err: s.Err}
	if state.Err != nil {
		return state
	}
	if state.log, state.Err = s.log(history.Around(s.Segments, at)); state.Err != nil {
		return state
	}
	if state.Past, state.Err = state.log.At(at, s.ReadAt); state.Err != nil {
		// Only the whole log shows where a gap ends.
		if state.log, state.Err = s.log(s.Segments); state.Err != nil {
			return state
		}
		state.Past, state.Err = state.log.At(at, s.ReadAt)
	}
	if recorded := organizationOf(state.log, at); recorded != (history.Organization{}) {
		state.Organization = recorded
	}
	return state
}

// Snapshot returns the state as a listing would have shown it.
func (s State) Snapshot(traits backend.Traits) *dryrun.Organization {
	roles, users := make([]backend.Role, 0, len(s.Roles)), make([]backend.User, 0, len(s.People))
	for _, role := range s.Roles {
		roles = append(roles, backend.Role{Name: role.Name, BuiltIn: role.BuiltIn, PermissionsUnknown: role.PermissionsUnknown, Permissions: role.Permissions})
	}
	for _, person := range s.People {
		users = append(users, userOf(person))
	}
	return dryrun.NewOrganization(backend.Identity{OrganizationID: s.Organization.ID, Capabilities: traits.Capabilities}, roles, users, nil)
}

// Permissions returns those that a role names in the records around the time, with repeats. They stand in for
// the backend's catalogue, so that one which no role had just then is not taken for a typo.
func (s State) Permissions() (permissions []string) {
	for _, record := range s.log {
		if record.Role != nil {
			permissions = append(permissions, record.After...)
		}
		if record.Baseline != nil {
			for _, role := range record.Baseline.Roles {
				permissions = append(permissions, role.Permissions...)
			}
		}
	}
	return permissions
}

func userOf(person history.Person) backend.User {
	return backend.User{
		ID: person.ID, Profile: backend.Profile{Username: person.Username, Email: person.Email},
		Roles: person.Roles, Owner: person.Owner, Login: backend.Login{Disabled: person.Disabled},
	}
}

// ReadUser implements person.AccountReader.
func (s State) ReadUser(_ context.Context, known backend.User) (backend.User, bool, error) {
	person, exists := s.People[known.ID]
	return userOf(person), exists, nil
}
