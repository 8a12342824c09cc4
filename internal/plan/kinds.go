package plan

import (
	"fmt"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Kinds lists every kind, each after the kinds that it can refer to. The index, the controllers and
// the plugin all range over it, so a new kind needs a line here and a type with its rules.
var Kinds = []Kind{
	newKind(v1.KindClusterOrgConnection, func(o *v1.ClusterOrgConnection) kindRules { return connectionRules{o} }),
	newKind(v1.KindOrgConnection, func(o *v1.OrgConnection) kindRules { return connectionRules{o} }),
	newKind(v1.KindClusterUserBlock, func(o *v1.ClusterUserBlock) kindRules { return blockRules{o} }),
	newKind(v1.KindUserBlock, func(o *v1.UserBlock) kindRules { return blockRules{o} }),
	newKind(v1.KindOrgGroup, func(o *v1.OrgGroup) kindRules { return groupRules{o} }),
	newKind(v1.KindOrgRoleSet, func(o *v1.OrgRoleSet) kindRules { return roleSetRules{o} }),
	newKind(v1.KindOrgRole, func(o *v1.OrgRole) kindRules { return roleRules{o} }),
	newKind(v1.KindOrgUser, func(o *v1.OrgUser) kindRules { return accountRules{o} }),
	newKind(v1.KindGroupRoleBinding, func(o *v1.GroupRoleBinding) kindRules { return groupBindingRules{o} }),
	newKind(v1.KindUserRoleBinding, func(o *v1.UserRoleBinding) kindRules { return bindingRules{o} }),
}

// Object is an object of any of Rolesync's kinds.
type Object interface {
	metav1.Object
	runtime.Object
	Progress() *v1.Progress
}

// ManagedObject is an object that goes through a connection: an OrgRole, UserRoleBinding or OrgUser.
type ManagedObject interface {
	Object
	GetConnectionRef() v1.ConnectionReference
}

// Kind is one of Rolesync's kinds.
type Kind struct {
	Name string
	// New returns an empty object.
	New func() Object
	// rulesFor returns nil for an object of another kind.
	rulesFor func(Object) kindRules
}

// ClusterScoped reports whether the kind's objects have no namespace.
func (k Kind) ClusterScoped() bool { return strings.HasPrefix(k.Name, "Cluster") }

// kindRules is an object with the rules that every kind has.
type kindRules interface {
	validate(Admission) Validation
}

// managedRules is a ManagedObject with the rules of its kind. Each method is explained at the
// exported function that calls it.
type managedRules interface {
	kindRules
	policy() Policy
	lookupKeys() []Key
	decide(Input) (Decision, ManagedObject)
	sameClaim(other ManagedObject) bool
	brakeAnswer() brakeAnswer
	claimField() string
	leftBehind() string
}

func newKind[S any, T interface {
	*S
	Object
}](name string, withRules func(T) kindRules) Kind {
	return Kind{Name: name, New: func() Object { return T(new(S)) }, rulesFor: func(object Object) kindRules {
		if typed, is := object.(T); is {
			return withRules(typed)
		}
		return nil
	}}
}

func kindOf(object Object) (name string, rules kindRules) {
	for i := range Kinds {
		if rules := Kinds[i].rulesFor(object); rules != nil {
			return Kinds[i].Name, rules
		}
	}
	panic(fmt.Sprintf("%T is missing from plan.Kinds", object))
}

func rulesOf(object ManagedObject) managedRules {
	_, rules := kindOf(object)
	return rules.(managedRules)
}

// Decide says what to do about an object now. It also returns a shallow copy of the object with the
// status to save, apart from the conditions.
func (in Input) Decide(object ManagedObject) (Decision, ManagedObject) {
	return rulesOf(object).decide(in)
}

// LookupKeys are the keys that the index finds an object by.
func LookupKeys(object ManagedObject) []Key { return rulesOf(object).lookupKeys() }

// SameClaim reports whether two versions of an object claim the same thing.
func SameClaim(a, b ManagedObject) bool { return rulesOf(a).sameClaim(b) }

// ClaimField is the path of the spec field that names what the object claims.
func ClaimField(object ManagedObject) string { return rulesOf(object).claimField() }

// LeftBehind says, from status alone, what is still live if a deleted object gets no further.
func LeftBehind(object ManagedObject) string { return rulesOf(object).leftBehind() }
