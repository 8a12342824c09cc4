package plan

import (
	"fmt"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
)

// Action is a kind of write.
type Action string

// The actions.
const (
	CreateRole    Action = "CreateRole"
	UpdateRole    Action = "UpdateRole"
	DeleteRole    Action = "DeleteRole"
	Grant         Action = "Grant"
	Revoke        Action = "Revoke"
	AddScope      Action = "AddScope"
	RemoveScope   Action = "RemoveScope"
	CreateAccount Action = "CreateAccount"
	UpdateAccount Action = "UpdateAccount"
	DeleteAccount Action = "DeleteAccount"
)

// Priority orders work in the controllers' queues, in a view's job queue and at the rate limit.
// The higher goes first.
type Priority int

const (
	// PriorityBackground is work that can wait for all other work.
	PriorityBackground Priority = iota
	// PriorityNormal is most work, and a write that only adds something.
	PriorityNormal
	// PriorityUpdate is a write that changes what exists, and so may take access away.
	PriorityUpdate
	// PriorityListing puts a listing ahead of a bulk import; otherwise drift would go unseen until
	// the import ends.
	PriorityListing
	// PriorityRevocation is work that ends access.
	PriorityRevocation
)

// Step is one write.
type Step struct {
	Action Action
	// Role is the role to write. Grant, Revoke and DeleteRole use only its name.
	Role backend.Role
	// User is the account to act on, as last seen.
	User backend.User
	// Replaces says that a Grant takes the place of a role that the user holds.
	Replaces bool
	// Leaves is the base role that a Revoke leaves the user with, where the backend has one.
	Leaves string
	// ChangesPermissions says that an UpdateRole does more than reword or mark the role.
	ChangesPermissions bool
	// Scope is the one that AddScope and RemoveScope give and take, in the backend's spelling. It is empty
	// for every other action.
	Scope string
	// Account is what CreateAccount and UpdateAccount write.
	Account backend.Account

	// Before and After say what the step changes, for the audit trail.
	Before string
	After  string
	// Attribution is set just before the write.
	Attribution *Attribution

	Priority Priority
	// Rereads must be read afresh, and the step planned again, just before the write.
	Rereads []Target
	// Unseen marks the revocation of a grant that was sent, and that no read has shown.
	Unseen bool
	// RemovesAdministrator says that the step costs the organization an administrator. Such steps run one at a
	// time.
	RemovesAdministrator bool
}

// Target is what the step writes to.
func (s *Step) Target() Target {
	switch s.Action {
	case CreateRole, UpdateRole, DeleteRole:
		return RoleTarget(s.Role.Name)
	case CreateAccount:
		return Target{Kind: TargetUsername, Name: normalize(s.Account.Username)}
	default:
		return UserTarget(s.User.ID)
	}
}

// ReadBack is the read that shows whether the step took effect.
func (s *Step) ReadBack() Target {
	if s.Scope != "" {
		return ScopeHoldersTarget(s.Scope)
	}
	if details := DetailsTarget(s.User.ID); s.Action == UpdateAccount && slices.Contains(s.Rereads, details) {
		return details
	}
	return s.Target()
}

// String describes the step in words that can follow "working to" or "cannot".
func (s *Step) String() string {
	switch s.Action {
	case CreateRole:
		return fmt.Sprintf("create role %q", s.Role.Name)
	case UpdateRole:
		return fmt.Sprintf("update role %q", s.Role.Name)
	case DeleteRole:
		return fmt.Sprintf("delete role %q", s.Role.Name)
	case Grant:
		return fmt.Sprintf("grant role %q to %q", s.Role.Name, s.User.Label())
	case Revoke:
		return fmt.Sprintf("revoke role %q from %q", s.Role.Name, s.User.Label())
	case AddScope:
		return fmt.Sprintf("add scope %q to %q", s.Scope, s.User.Label())
	case RemoveScope:
		return fmt.Sprintf("remove scope %q from %q", s.Scope, s.User.Label())
	case CreateAccount:
		return fmt.Sprintf("create account %q", s.Account.Username)
	case UpdateAccount:
		return fmt.Sprintf("update account %q", s.User.Label())
	default:
		return fmt.Sprintf("delete account %q", s.User.Label())
	}
}

// Same reports whether both steps make the same change from the same state.
func (s *Step) Same(other *Step) bool {
	return other != nil && s.Action == other.Action && s.Target() == other.Target() &&
		s.Role.Name == other.Role.Name && s.Scope == other.Scope && s.Before == other.Before && s.After == other.After
}

// Done reports whether the snapshot shows the step's effect.
func (in Input) Done(step *Step) bool {
	switch step.Action {
	case CreateRole, UpdateRole:
		for _, name := range []string{step.Role.Name, step.Role.DisplayName} {
			for _, role := range in.Backend.RolesLike(RoleKey(name)) {
				if role.Mark == step.Role.Mark && (step.Action == CreateRole || len(in.Connection.RoleChanges(role, step.Role)) == 0) {
					return true
				}
			}
		}
		return false
	case DeleteRole:
		_, exists := in.Backend.Role(step.Role.Name)
		return !exists
	case CreateAccount:
		return len(in.Backend.Users(UsernameKey(step.Account.Username))) > 0
	default:
		return in.doneToUser(step)
	}
}

func (in Input) doneToUser(step *Step) bool {
	user, exists := in.user(step.User.ID)
	switch step.Action {
	case Grant:
		return user.Holds(step.Role.Name)
	case Revoke:
		return !user.Holds(step.Role.Name) && !slices.Contains(user.ManagerRoles, step.Role.Name)
	case AddScope, RemoveScope:
		return slices.Contains(user.Scopes, step.Scope) == (step.Action == AddScope)
	case UpdateAccount:
		details, _ := in.Backend.Details(user.ID)
		return exists && len(accountChanges(backend.Account{Profile: user.Profile, Details: details}, step.Account)) == 0
	default:
		return !exists
	}
}

// GivesAccess reports whether the step gives a person an account, a role or a scope.
func (s *Step) GivesAccess() bool {
	return s.Action == CreateAccount || s.Action == Grant || s.Action == AddScope
}
