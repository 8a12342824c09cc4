package dryrun

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// Source makes the reads that no listing replaces.
type Source interface {
	// Access returns the user with the direct and the inherited roles told apart.
	Access(ctx context.Context, user backend.User) (backend.User, error)
	Details(ctx context.Context, user backend.User, attributes []string) (backend.Details, error)
	// SweepScopes returns a snapshot whose users have their scopes. Beside an error, it has those that
	// could be read.
	SweepScopes(ctx context.Context) (*org.Snapshot, error)
}

// Organization is a snapshot that takes the writes of a dry run, as if each had been read back at once.
type Organization struct {
	*org.Snapshot
	// source is nil for an organization that is made up.
	source Source

	scopesUnread bool
	scopeFailure *backend.Error
}

// NewOrganization copies roles and users. The source may be nil.
func NewOrganization(identity backend.Identity, roles []backend.Role, users []backend.User, source Source) *Organization {
	o := &Organization{Snapshot: org.NewSnapshot(identity), source: source, scopesUnread: source != nil && identity.Capabilities.Has(backend.Scopes)}
	o.RecordRoles(roles, org.NextSeq())
	o.RecordUsers(users, org.NextSeq())
	return o
}

// Fresh treats every read as fresh, however old. It is false only for a direct read, or a sweep of
// scopes, that has not been made.
func (o *Organization) Fresh(target plan.Target, _ engine.Seq) bool {
	if aboutScopes(target) {
		return !o.scopesUnread
	}
	return !target.Direct() || o.Snapshot.Fresh(target, 0)
}

// user returns nil for an account that does not exist.
func (o *Organization) user(id string) *backend.User {
	if found := o.Users(plan.IDKey(id)); len(found) > 0 {
		return &found[0]
	}
	return nil
}

// WithInherited returns the user as a direct read shows them. A listing leaves inherited roles out, or
// shows them as direct roles.
func (o *Organization) WithInherited(ctx context.Context, userID string) (backend.User, error) {
	err := o.fetch(ctx, plan.Target{Kind: plan.TargetAccess, Name: userID}, nil)
	return *cmp.Or(o.user(userID), &backend.User{}), err
}

// UserInFull is WithInherited with the user's scopes.
func (o *Organization) UserInFull(ctx context.Context, userID string) (backend.User, error) {
	if err := o.ReadScopes(ctx); err != nil {
		return backend.User{}, err
	}
	return o.WithInherited(ctx, userID)
}

// fetch reads a direct target, unless it has been read before.
func (o *Organization) fetch(ctx context.Context, target plan.Target, attributes []string) (err error) {
	if o.Fresh(target, 0) {
		return nil
	}
	if aboutScopes(target) {
		return o.ReadScopes(ctx)
	}
	user := o.user(target.Name)
	readable := user != nil && o.source != nil
	if target.Kind == plan.TargetDetails {
		var details backend.Details
		if readable {
			details, err = o.source.Details(ctx, *user, attributes)
		}
		o.RecordDetails(target.Name, details, org.NextSeq())
		return err
	}
	if readable {
		*user, err = o.source.Access(ctx, *user)
	}
	o.RecordUser(target.Name, user, org.NextSeq())
	return err
}

// apply does what backend.Client promises for the step.
func (o *Organization) apply(step *plan.Step, baseRole string) {
	id, user := step.User.ID, o.user(step.User.ID)
	switch step.Action {
	case plan.CreateRole, plan.UpdateRole:
		old, _ := o.Role(step.Role.Name)
		role := step.Role
		role.DisplayName, role.Incarnation, role.KeyCount = cmp.Or(role.DisplayName, old.DisplayName), old.Incarnation, old.KeyCount
		o.RecordRole(role.Name, &role, org.NextSeq())
		return
	case plan.DeleteRole:
		o.RecordRole(step.Role.Name, nil, org.NextSeq())
		return
	case plan.Grant:
		if !o.Identity().Capabilities.Has(backend.SeveralRoles) {
			user.Roles = nil
		}
		user.Roles = slices.Sorted(slices.Values(slices.Concat(user.Roles, []string{step.Role.Name})))
	case plan.Revoke:
		user.Roles = orBase(plan.Without(user.Roles, []string{step.Role.Name}), baseRole)
		user.ManagerRoles = plan.Without(user.ManagerRoles, []string{step.Role.Name})
	case plan.AddScope:
		o.setScopes(id, slices.Concat(user.Scopes, []string{step.Scope}))
		return
	case plan.RemoveScope:
		o.setScopes(id, plan.Without(user.Scopes, []string{step.Scope}))
		return
	case plan.CreateAccount:
		id = "new account " + step.Account.Username
		user = &backend.User{ID: id, Roles: orBase(nil, baseRole)}
		fallthrough
	case plan.UpdateAccount:
		o.patchAccount(user, step.Account)
		return
	case plan.DeleteAccount:
		user = nil
	}
	o.RecordUser(id, user, org.NextSeq())
}

func orBase(roles []string, baseRole string) []string {
	if len(roles) == 0 && baseRole != "" {
		return []string{baseRole}
	}
	return roles
}

func (o *Organization) patchAccount(user *backend.User, change backend.Account) {
	user.Profile = backend.Profile{
		Username: cmp.Or(change.Username, user.Username), Email: cmp.Or(change.Email, user.Email),
		FirstName: cmp.Or(change.FirstName, user.FirstName), LastName: cmp.Or(change.LastName, user.LastName),
		Locale: cmp.Or(change.Locale, user.Locale), Phone: cmp.Or(change.Phone, user.Phone),
	}
	o.RecordUser(user.ID, user, org.NextSeq())
	old, _ := o.Details(user.ID)
	attributes := map[string]string{}
	maps.Copy(attributes, old.Attributes)
	maps.Copy(attributes, change.Attributes)
	o.RecordDetails(user.ID, backend.Details{Mark: change.Mark, Attributes: attributes}, org.NextSeq())
}
