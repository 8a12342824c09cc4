package plan

import (
	"maps"
	"reflect"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// maxChildren bounds members times connections for one parent.
const maxChildren = 50_000

// ChildAction is a write to the API server that a child needs.
type ChildAction string

// The writes to a child.
const (
	CreateChild ChildAction = "create"
	UpdateChild ChildAction = "update"
	DeleteChild ChildAction = "delete"
)

// Child is an object that a parent wants, or has and no longer wants.
type Child struct {
	Name string
	// Member is "" for the child of an OrgRoleSet.
	Member     Key
	Connection ConnectionKey
	// Existing is nil if the object does not exist.
	Existing ManagedObject
	Unwanted bool

	// Action is "" if no write is needed or possible, and Object is what to send with it.
	Action ChildAction
	Object ManagedObject
	// Refusal says why the child cannot be created or updated; it is zero otherwise.
	Refusal Condition
}

// Children is how a parent's children compare with its spec.
type Children struct {
	// Problem says why the wanted children are not known. Then none is written and All is empty, because a
	// missing group or a bad selector must never be read as "nobody".
	Problem Condition
	// Members and Connections are counts.
	Members, Connections int
	// All has the unwanted children first, and then the wanted ones by member and connection.
	All []Child
}

// Children compares the children that the parent wants with those that exist.
func (p *Parent) Children(cluster Cluster, now time.Time) Children {
	members, connections, problem := p.wanted(cluster)
	if problem.Reason != "" {
		return Children{Problem: problem}
	}
	wanted := make([]Child, 0, len(members)*len(connections))
	for _, whom := range members {
		for _, connection := range connections {
			if child := p.child(cluster, now, whom, connection.Key); child.Existing != nil || !p.ExpiryConfirmed() {
				wanted = append(wanted, child)
			}
		}
	}
	return Children{Members: countPeople(members), Connections: len(connections), All: append(p.unwanted(cluster, wanted), wanted...)}
}

func (p *Parent) wanted(cluster References) (members []member, connections []*Connection, problem Condition) {
	if p.Deleted() {
		return nil, nil, Condition{}
	}
	if members, problem = p.rules.members(cluster); problem.Reason == "" {
		connections, problem = p.Connections(cluster)
	}
	if len(members)*len(connections) > maxChildren {
		problem = condition(v1.ReasonRejected, "%d members on %d connections are past the limit of %d children; split the group or the selector",
			len(members), len(connections), maxChildren)
	}
	return members, connections, problem
}

// child finds the object for a member and a connection, and the write that it needs.
func (p *Parent) child(cluster Cluster, now time.Time, whom member, connection ConnectionKey) Child {
	wanted := p.wantedChild(cluster, whom, connection.Name)
	child := Child{Member: whom.key, Connection: connection}
	// A deletion cannot be taken back, so a child that is wanted again gets another name meanwhile. It then
	// takes over from the deleted one, with no write at the backend.
	for number := 1; number == 1 || child.Existing != nil && !p.canAdopt(child.Existing); number++ {
		child.Name = numberedName(wanted.GetName(), number)
		child.Existing = cluster.Child(ObjectKey{Kind: p.ChildKind, Namespace: p.Key.Namespace, Name: child.Name})
	}
	wanted.SetName(child.Name)

	sameSpec := child.Existing != nil && p.rules.sameSpec(child.Existing, wanted)
	if sameSpec && p.hasMetadata(child.Existing, wanted) {
		return child
	}
	if !sameSpec {
		// Admission knows a child by its owner.
		wanted.SetOwnerReferences([]metav1.OwnerReference{p.ownerReference()})
		if errs := (Admission{References: cluster, Now: now}).Validate(wanted).Errors; len(errs) > 0 {
			child.Refusal = errs.Condition()
			return child
		}
	}
	child.Action, child.Object = CreateChild, wanted
	if child.Existing != nil {
		child.Action, child.Object = UpdateChild, child.Existing.DeepCopyObject().(ManagedObject)
		p.rules.copySpec(wanted, child.Object)
	} else if !p.Observe {
		// This saves the child's controller a write.
		wanted.SetFinalizers([]string{v1.Finalizer})
	}
	p.setMetadata(child.Object, wanted)
	return child
}

// wantedChild has its name, spec and annotations. It shares slices with the parent.
func (p *Parent) wantedChild(cluster References, whom member, connection string) ManagedObject {
	reference := p.reference(connection)
	child := p.rules.newChild(cluster, whom, reference)
	child.SetNamespace(p.Key.Namespace)
	child.SetName(childName(p.Key.Name, whom.identity(), reference))
	if reconcileAt, has := p.Object.GetAnnotations()[v1.AnnotationReconcileAt]; has {
		child.SetAnnotations(merged(child.GetAnnotations(), map[string]string{v1.AnnotationReconcileAt: reconcileAt}))
	}
	return child
}

// outdated says that the object is a child which its parent is about to update or delete; it is zero otherwise.
// Such a child adds no access, or it could act on what Git no longer says, as when one edit also lifts a pause.
func (in Input) outdated(object ManagedObject) Condition {
	key, isChild := ParentOf(object)
	if !isChild {
		return Condition{}
	}
	if parent := in.Cluster.Parent(key); parent.Gone() || PolicyOf(object).Kind != parent.ChildKind || parent.wants(in.Cluster, object) {
		return Condition{}
	}
	return condition(v1.ReasonProgressing, "waiting for %s to update or delete this object; see its status", key)
}

// wants is also true while the wanted children are not known.
func (p *Parent) wants(cluster References, child ManagedObject) bool {
	entries, known := p.rules.entriesFor(cluster, child)
	connections, problem := p.Connections(cluster)
	if p.Deleted() || !known || problem.Reason != "" {
		return !p.Deleted()
	}
	through := PolicyOf(child).Connection
	return slices.ContainsFunc(connections, func(connection *Connection) bool { return connection.Key == through }) &&
		slices.ContainsFunc(entries, func(whom member) bool { return p.rules.sameSpec(child, p.wantedChild(cluster, whom, through.Name)) })
}

// canAdopt is also true of an object that has lost its owner, as after `kubectl delete --cascade=orphan`.
func (p *Parent) canAdopt(object ManagedObject) bool {
	owner, _ := ParentOf(object)
	return object.GetDeletionTimestamp() == nil && (owner == p.Key || metav1.GetControllerOfNoCopy(object) == nil)
}

// ownerReference does not block the owner's deletion: the parent's finalizer does that.
func (p *Parent) ownerReference() metav1.OwnerReference {
	return metav1.OwnerReference{APIVersion: v1.GroupVersion.String(), Kind: p.Key.Kind, Name: p.Key.Name, UID: p.Object.GetUID(), Controller: new(true)}
}

func (p *Parent) hasMetadata(object, wanted ManagedObject) bool {
	for key, value := range wanted.GetAnnotations() {
		if object.GetAnnotations()[key] != value {
			return false
		}
	}
	owner := metav1.GetControllerOfNoCopy(object)
	return owner != nil && owner.UID == p.Object.GetUID() && object.GetLabels()[v1.LabelParent] == parentLabel(p.Key.Name)
}

// setMetadata copies none of the parent's own labels and annotations, by which a GitOps tool would take the
// child for one of its objects, and prune it.
func (p *Parent) setMetadata(object, wanted ManagedObject) {
	object.SetLabels(merged(object.GetLabels(), map[string]string{v1.LabelParent: parentLabel(p.Key.Name)}))
	object.SetAnnotations(merged(object.GetAnnotations(), wanted.GetAnnotations()))
	controller := metav1.GetControllerOf(object)
	others := slices.DeleteFunc(object.GetOwnerReferences(), func(owner metav1.OwnerReference) bool { return reflect.DeepEqual(&owner, controller) })
	object.SetOwnerReferences(append(others, p.ownerReference()))
}

func merged(base, added map[string]string) map[string]string {
	if len(added) == 0 {
		return base
	}
	all := make(map[string]string, len(base)+len(added))
	maps.Copy(all, base)
	maps.Copy(all, added)
	return all
}

// unwanted returns the parent's children that are not among the wanted ones.
func (p *Parent) unwanted(cluster Cluster, wanted []Child) (children []Child) {
	inUse := make(map[string]*Child, len(wanted))
	for i := range wanted {
		inUse[withoutNumber(wanted[i].Name)] = &wanted[i]
	}
	for _, object := range cluster.Children(p.Key) {
		successor := inUse[withoutNumber(object.GetName())]
		if successor != nil && successor.Name == object.GetName() {
			continue
		}
		policy := PolicyOf(object)
		child := Child{Name: object.GetName(), Connection: policy.Connection, Existing: object, Unwanted: true}
		if binding, is := object.(*v1.UserRoleBinding); is {
			child.Member = SelectorKey(binding.Spec.User)
		}
		switch {
		case policy.Deleted, successor != nil && successor.Existing == nil:
			// It is being deleted already, or is kept until its replacement exists.
		case p.Deleted() && slices.Contains(p.Object.GetFinalizers(), metav1.FinalizerOrphanDependents):
			// The garbage collector is about to remove the owner reference.
		case !p.Deleted() && p.selector != nil && policy.ClaimOrganization != "" && cluster.Connection(policy.Connection) == nil:
			// The connection was removed by force or with its CRD. It may come back with the same labels.
		default:
			child.Action, child.Object = DeleteChild, object
		}
		children = append(children, child)
	}
	slices.SortFunc(children, func(a, b Child) int { return byName(a.Existing, b.Existing) })
	return children
}
