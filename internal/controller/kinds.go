package controller

import (
	"reflect"
	"strings"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// dependant is a pointer to an OrgRole, UserRoleBinding or OrgUser.
type dependant interface {
	client.Object
	plan.Dependant
}

// anyConnection stands for both kinds of connection, which share a controller.
const anyConnection = "Connection"

func controllerName(kind string) string { return strings.ToLower(kind) }

func connectionObject(key plan.ConnectionKey) plan.ObjectKey {
	return plan.ObjectKey{Kind: anyConnection, Namespace: key.Namespace, Name: key.Name}
}

func nameOf(key plan.ObjectKey) types.NamespacedName {
	return types.NamespacedName{Namespace: key.Namespace, Name: key.Name}
}

// kindOf takes a connection too.
func kindOf(object dependant) string {
	if isConnection(object) {
		return connectionKeyOf(object).Kind()
	}
	return plan.PolicyOf(object).Kind
}

// kind is all that differs between the dependants' controllers.
type kind[T dependant] struct {
	name string
	// clone makes a shallow copy.
	clone func(object T) T
	// decide puts the decided status into a clone of the object.
	decide func(world plan.World, object, decided T) plan.Decision
	// onlyCounts reports whether a status differs in nothing but a count; it may be nil.
	onlyCounts func(saved, decided T) bool
}

var roleKind = kind[*v1.OrgRole]{
	name:  v1.KindOrgRole,
	clone: shallowCopy[v1.OrgRole],
	decide: func(world plan.World, role, decided *v1.OrgRole) (decision plan.Decision) {
		decision, decided.Status = world.Role(role)
		return decision
	},
	onlyCounts: func(saved, decided *v1.OrgRole) bool {
		status := decided.Status
		status.Holders = saved.Status.Holders
		return reflect.DeepEqual(status, saved.Status)
	},
}

var bindingKind = kind[*v1.UserRoleBinding]{
	name:  v1.KindUserRoleBinding,
	clone: shallowCopy[v1.UserRoleBinding],
	decide: func(world plan.World, binding, decided *v1.UserRoleBinding) (decision plan.Decision) {
		decision, decided.Status = world.Binding(binding)
		return decision
	},
}

var accountKind = kind[*v1.OrgUser]{
	name:  v1.KindOrgUser,
	clone: shallowCopy[v1.OrgUser],
	decide: func(world plan.World, account, decided *v1.OrgUser) (decision plan.Decision) {
		decision, decided.Status = world.Account(account)
		return decision
	},
}

// sameClaim reports whether two versions of an object claim the same.
func sameClaim(a, b plan.Dependant) bool {
	switch a := a.(type) {
	case *v1.OrgRole:
		b, is := b.(*v1.OrgRole)
		return is && a.Status.Claim == b.Status.Claim && a.Status.RoleName == b.Status.RoleName
	case *v1.UserRoleBinding:
		b, is := b.(*v1.UserRoleBinding)
		return is && reflect.DeepEqual(a.Status.Claim, b.Status.Claim) && a.Status.UserID == b.Status.UserID
	case *v1.OrgUser:
		b, is := b.(*v1.OrgUser)
		return is && a.Status.Claim == b.Status.Claim && a.Status.UserID == b.Status.UserID
	default:
		return false
	}
}

func shallowCopy[S any](object *S) *S { return new(*object) }
