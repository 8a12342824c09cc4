package export

import (
	"cmp"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// existing is what the cluster has already. An exported object takes the name and the fixed fields of
// the object that stands for the same thing, so that it applies over that one and over no other.
type existing struct {
	// roles, by the backend's name, and accounts, by user ID, are those of the export's namespace and
	// connection.
	roles    map[string]*v1.OrgRole
	accounts map[string]*v1.OrgUser
	// bindings are all that mean a user of the organization, by user ID. Those that manage come first, and
	// then those with a higher priority.
	bindings map[string][]existingBinding
	// scheduled are the bindings of the export's namespace and connection that have yet to start.
	scheduled []*v1.UserRoleBinding
	// names are all that are in use in the namespace.
	names map[plan.ObjectKey]bool
	// related are the objects that the exported ones may refer to or compete with.
	related []plan.Object
}

type existingBinding struct {
	*v1.UserRoleBinding
	role string
	// replaceable says that the export may apply over it.
	replaceable bool
}

func findExisting(current dryrun.DryRun, namespace string) existing {
	x := existing{
		roles: map[string]*v1.OrgRole{}, accounts: map[string]*v1.OrgUser{}, bindings: map[string][]existingBinding{}, names: map[plan.ObjectKey]bool{},
	}
	for _, object := range current.Cluster.Objects() {
		local := object.GetNamespace() == namespace
		if local {
			x.names[plan.KeyOf(object)] = true
		}
		if managed, is := object.(plan.ManagedObject); is {
			x.add(current, managed, local)
		}
	}
	for _, bindings := range x.bindings {
		slices.SortStableFunc(bindings, func(a, b existingBinding) int {
			return cmp.Or(cmp.Compare(rankOf(a.UserRoleBinding), rankOf(b.UserRoleBinding)), cmp.Compare(b.Spec.Priority, a.Spec.Priority))
		})
	}
	return x
}

func (x *existing) add(current dryrun.DryRun, object plan.ManagedObject, local bool) {
	policy := plan.PolicyOf(object)
	_, isChild := plan.ParentOf(object)
	if local && !policy.Deleted && (isChild || policy.Kind == v1.KindOrgRole) {
		alone := dryrun.Unpaused(object)
		alone.SetOwnerReferences(nil)
		x.related = append(x.related, alone)
	}
	if !current.Reaches(policy.Connection) {
		return
	}
	in, own := current.Input(policy.Connection), local && policy.Connection == current.Connection
	switch typed := object.(type) {
	case *v1.OrgRole:
		if own {
			keepBest(x.roles, cmp.Or(typed.Status.RoleName, in.Connection.RoleName(typed)), typed)
		}
	case *v1.OrgUser:
		if own {
			keepBest(x.accounts, userID(in, typed.Status.UserID, v1.UserSelector{Username: typed.Spec.Username}), typed)
		}
	case *v1.UserRoleBinding:
		if phase := plan.PhaseOf(typed, current.Now); phase == plan.BindingScheduled && own {
			x.scheduled = append(x.scheduled, typed)
		} else if phase == plan.BindingActive {
			id := userID(in, typed.Status.UserID, typed.Spec.User)
			x.bindings[id] = append(x.bindings[id], existingBinding{typed, in.RoleNameOf(typed), own && !isChild})
		}
	}
}

// rankOf is lowest for an object that manages, and highest for one that is being deleted.
func rankOf(object plan.ManagedObject) int {
	switch policy := plan.PolicyOf(object); {
	case policy.Deleted:
		return 3
	case policy.Observe:
		return 2
	case policy.ClaimOrganization == "":
		return 1
	default:
		return 0
	}
}

func keepBest[T plan.ManagedObject](objects map[string]T, key string, object T) {
	if other, found := objects[key]; !found || rankOf(object) < rankOf(other) {
		objects[key] = object
	}
}

// userID is the account that an object's spec names, or else the one that it has followed through a rename.
func userID(in plan.Input, pinned string, selector v1.UserSelector) string {
	if found := in.Backend.Users(plan.SelectorKey(selector)); len(found) == 1 {
		return found[0].ID
	}
	return pinned
}

// bindingFor returns the first of the user's bindings that fits, or one that is zero.
func (x existing) bindingFor(userID string, fits func(existingBinding) bool) existingBinding {
	if i := slices.IndexFunc(x.bindings[userID], fits); i >= 0 {
		return x.bindings[userID][i]
	}
	return existingBinding{}
}

func (b existingBinding) found() bool { return b.UserRoleBinding != nil }

func (b existingBinding) gives(grant dryrun.Expiry) bool {
	return b.role == grant.Role && plan.Expiry(b.UserRoleBinding).Equal(grant.Until)
}

// unlessDefault leaves out what the API server has filled in.
func unlessDefault(policy, byDefault v1.DeletionPolicy) v1.DeletionPolicy {
	if policy == byDefault {
		return ""
	}
	return policy
}
