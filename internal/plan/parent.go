package plan

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// ParentKinds are the kinds that make other objects, their children, as a Deployment makes Pods.
var ParentKinds = []string{v1.KindOrgRoleSet, v1.KindGroupRoleBinding}

// Parent is a GroupRoleBinding or an OrgRoleSet. It points into the object that it was made from.
type Parent struct {
	Key       ObjectKey
	Object    Object
	ChildKind string
	// Paused, Observe and Orphan apply to all children at once, before any of them is updated.
	Paused, Observe, Orphan bool

	// connectionRef applies if selector is nil.
	connectionRef v1.ConnectionReference
	selector      *v1.ConnectionSelector
	rules         parentRules
}

// parentRules is a parent with the rules of its kind.
type parentRules interface {
	kindRules
	// describe fills in the fields that come from the spec.
	describe(*Parent)
	// members returns whom there is a child for on each connection, or why that is not known.
	members(References) ([]member, Condition)
	// entriesFor returns those of the members that the child could be for. It reports false if they are not known.
	entriesFor(cluster References, child ManagedObject) ([]member, bool)
	// newChild returns a child with nothing but its spec and annotations.
	newChild(cluster References, whom member, connection v1.ConnectionReference) ManagedObject
	sameSpec(a, b ManagedObject) bool
	copySpec(from, to ManagedObject)
}

// NewParent returns nil for an object of another kind, and for nil.
func NewParent(object Object) *Parent {
	if object == nil {
		return nil
	}
	_, ofKind := kindOf(object)
	rules, is := ofKind.(parentRules)
	if !is {
		return nil
	}
	parent := &Parent{Key: KeyOf(object), Object: object, rules: rules}
	rules.describe(parent)
	parent.Paused = parent.Paused || annotatedPaused(object)
	return parent
}

// ParentOf names the parent that made the object. It returns false for an object that is no child.
func ParentOf(object Object) (ObjectKey, bool) {
	owner := metav1.GetControllerOfNoCopy(object)
	if owner == nil || !slices.Contains(ParentKinds, owner.Kind) || owner.APIVersion != v1.GroupVersion.String() {
		return ObjectKey{}, false
	}
	return ObjectKey{Kind: owner.Kind, Namespace: object.GetNamespace(), Name: owner.Name}, true
}

// Deleted reports whether the parent is being deleted.
func (p *Parent) Deleted() bool { return p.Object.GetDeletionTimestamp() != nil }

// Gone reports whether the parent no longer waits for its children. The parent may be nil.
func (p *Parent) Gone() bool {
	return p == nil || p.Deleted() && !slices.Contains(p.Object.GetFinalizers(), v1.Finalizer)
}

// orphans reports whether a child that is deleted now leaves the backend as it is. Someone who leaves a group
// loses the role under either policy. A selected connection counts because one prune may delete it just before
// the parent; it may be nil.
func (p *Parent) orphans(connection *Connection) bool {
	connectionDeleted := p.selector != nil && connection != nil && connection.Object.GetDeletionTimestamp() != nil
	return p.Orphan && (p.ChildKind == v1.KindOrgRole || p.Deleted() || connectionDeleted)
}

// ConnectionKind is the kind of the connections that the parent goes through.
func (p *Parent) ConnectionKind() string {
	return ConnectionKeyOf(p.Key.Namespace, p.reference("")).Kind()
}

// NamedConnection is the connection of a parent that has no selector.
func (p *Parent) NamedConnection() (key ConnectionKey, has bool) {
	return ConnectionKeyOf(p.Key.Namespace, p.connectionRef), p.selector == nil
}

// reference is how a child names the connection.
func (p *Parent) reference(name string) v1.ConnectionReference {
	if p.selector != nil {
		return v1.ConnectionReference{Kind: p.selector.Kind, Name: name}
	}
	return v1.ConnectionReference{Kind: p.connectionRef.Kind, Name: name}
}

// Connections returns the connections that the parent goes through, in order, or why they are not known.
func (p *Parent) Connections(cluster References) ([]*Connection, Condition) {
	if p.selector == nil {
		key := ConnectionKeyOf(p.Key.Namespace, p.connectionRef)
		if connection := cluster.Connection(key); connection != nil {
			return []*Connection{connection}, Condition{}
		}
		return nil, condition(v1.ReasonConnectionNotReady, "%s; create it, or check spec.connectionRef", key.Missing())
	}
	selector, err := metav1.LabelSelectorAsSelector(&p.selector.LabelSelector)
	if err != nil {
		return nil, condition(v1.ReasonInvalidSelector, "spec.connectionSelector is not valid: %v", err)
	}
	candidates := p.candidates(cluster)
	if len(candidates) > 0 && candidates[0].Shared() {
		if _, known := cluster.NamespaceLabels(p.Key.Namespace); !known {
			return nil, condition(v1.ReasonConnectionNotReady, "the labels of namespace %q are not known, and so neither are the connections that admit it", p.Key.Namespace)
		}
	}
	// A deleted connection stays until nothing uses it, so it must leave the selection first.
	return slices.DeleteFunc(candidates, func(connection *Connection) bool {
		return connection.Object.GetDeletionTimestamp() != nil || !selector.Matches(labels.Set(connection.Object.GetLabels())) ||
			connection.Shared() && len(ceilingsOf(cluster, connection, p.Key.Namespace)) == 0
	}), Condition{}
}

// candidates are all connections of the kind that the parent could name.
func (p *Parent) candidates(cluster References) []*Connection {
	return cluster.ConnectionsIn(ConnectionKeyOf(p.Key.Namespace, p.reference("")).Namespace)
}

// NothingSelected is what a parent says if its selector chooses no connection.
func (p *Parent) NothingSelected() Condition {
	where := "in namespace"
	if p.ConnectionKind() == v1.KindClusterOrgConnection {
		where = "that admits namespace"
	}
	return condition(v1.ReasonConnectionNotReady, "spec.connectionSelector matches no %s %s %q; label the connections, or correct the selector",
		p.ConnectionKind(), where, p.Key.Namespace)
}

// NotBefore is the earliest start of any child's access, as they store it; zero for at once.
func (p *Parent) NotBefore() time.Time {
	if binding, is := p.Object.(*v1.GroupRoleBinding); is {
		return timeOrZero(storedTime(binding.Spec.NotBefore))
	}
	return time.Time{}
}

// ExpiresAt is when the access of all children ends, as they store it; zero for never.
func (p *Parent) ExpiresAt() time.Time {
	if binding, is := p.Object.(*v1.GroupRoleBinding); is {
		return timeOrZero(storedTime(binding.Spec.ExpiresAt))
	}
	return time.Time{}
}

// ExpiryConfirmed reports whether the parent has seen all its access end. A child that is made later would
// take the role from someone to whom the parent never gave it.
func (p *Parent) ExpiryConfirmed() bool {
	binding, is := p.Object.(*v1.GroupRoleBinding)
	return is && binding.Status.ExpiredAt != nil && binding.Status.ExpiredAt.Time.Equal(p.ExpiresAt())
}

// SkipsMissingUsers reports whether a member without an account is left out, and so is no problem.
func (p *Parent) SkipsMissingUsers() bool {
	binding, is := p.Object.(*v1.GroupRoleBinding)
	return is && binding.Spec.MissingUsers == v1.MissingUsersSkip
}
