package controller

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// action is one thing that a person, or bad luck, does, and the time that passes after it.
type action struct {
	about string
	do    func(*world)
	then  time.Duration
}

func (a action) GoString() string { return fmt.Sprint(a.about, ", then ", a.then) }

func (a action) wait(then time.Duration) action {
	a.then = then
	return a
}

// underLock is an action that holds the world's lock.
func underLock(about string, do func(*world)) action {
	return action{about: about, do: func(w *world) { w.locked(func() { do(w) }) }}
}

func sequence(about string, actions ...action) action {
	return action{about: about, do: func(w *world) {
		for _, a := range actions {
			w.perform(a)
		}
	}}
}

func forEach(persons []string, one func(person string) action) action {
	var actions []action
	for _, person := range persons {
		actions = append(actions, one(person))
	}
	return sequence(fmt.Sprint("for each of ", persons), actions...)
}

// Manifests.

func applyManifest(object plan.Object) action {
	return action{about: fmt.Sprintf("apply %s %v", plan.KeyOf(object), specOf(object)), do: func(w *world) { w.apply(copyOf(object)) }}
}

// aYearAgo is the lifetime of a binding whose date has the wrong year.
const aYearAgo = -365 * 24 * time.Hour

// bind applies a binding, which is a standing one if it lasts for zero.
func bind(namespace, name, person, role string, lasts time.Duration) action {
	return bindEdited(namespace, name, person, role, lasts, "", func(*v1.UserRoleBinding) {})
}

func bindEdited(namespace, name, person, role string, lasts time.Duration, how string, edit func(*v1.UserRoleBinding)) action {
	return action{about: fmt.Sprintf("bind %s to %s in %s/%s for %s%s", person, role, namespace, name, lasts, how), do: func(w *world) {
		binding := w.bindingManifest(namespace, name, person, role)
		if edit(binding); lasts != 0 {
			binding.Spec.ExpiresAt = new(metav1.NewTime(time.Now().Add(lasts).Truncate(time.Second)))
		}
		w.apply(binding)
	}}
}

// selection chooses objects when its action is performed.
type selection struct {
	about  string
	choose func(live []plan.Object) []plan.Object
}

func where(about string, matches func(plan.ObjectKey) bool) selection {
	return selection{about, func(live []plan.Object) []plan.Object {
		return slices.DeleteFunc(live, func(object plan.Object) bool { return !matches(plan.KeyOf(object)) })
	}}
}

func objectNamed(namespace, name string) selection {
	return where(namespace+"/"+name, func(key plan.ObjectKey) bool { return key.Namespace == namespace && key.Name == name })
}

func allOfKind(kind string) selection {
	return where("every "+kind, func(key plan.ObjectKey) bool { return key.Kind == kind })
}

var allObjects = where("every object", func(plan.ObjectKey) bool { return true })

func (s selection) nth(n int) selection {
	return selection{fmt.Sprintf("number %d of %s", n, s.about), func(live []plan.Object) []plan.Object {
		if live = s.choose(live); len(live) == 0 {
			return nil
		}
		return live[n%len(live):][:1]
	}}
}

// liveObjects returns those that are not being deleted, in order.
func (w *world) liveObjects() []plan.Object {
	live := slices.DeleteFunc(slices.Collect(maps.Values(w.objects)), func(o plan.Object) bool { return o.GetDeletionTimestamp() != nil })
	slices.SortFunc(live, func(a, b plan.Object) int { return strings.Compare(plan.KeyOf(a).String(), plan.KeyOf(b).String()) })
	return live
}

// each never chooses a connection, nor an OrgUser whose username bindings follow.
func (s selection) each(verb string, do func(*world, plan.Object)) action {
	return action{about: verb + " " + s.about, do: func(w *world) {
		var chosen []plan.Object
		w.locked(func() {
			chosen = s.choose(slices.DeleteFunc(w.liveObjects(), func(o plan.Object) bool {
				return isConnection(o) || plan.KeyOf(o).Kind == v1.KindOrgUser && slices.Contains(renamedPeople, personOf(o))
			}))
		})
		for _, object := range chosen {
			w.locked(func() { w.tracef("   that is %s", plan.KeyOf(object)) })
			do(w, object)
		}
	}}
}

func (s selection) edit(verb string, edit func(plan.Object)) action {
	return s.each(verb, func(w *world, object plan.Object) {
		edited := manifestOf(object, object.GetName())
		edit(edited)
		w.apply(edited)
	})
}

func (s selection) editBindings(verb string, edit func(*v1.UserRoleBinding)) action {
	return s.edit(verb, func(object plan.Object) {
		if binding, is := object.(*v1.UserRoleBinding); is {
			edit(binding)
		}
	})
}

func (s selection) delete() action {
	return s.each("delete", func(w *world, object plan.Object) { w.delete(plan.KeyOf(object)) })
}

func (s selection) orphan() action {
	return sequence("orphan "+s.about, s.editBindings("set Orphan on", func(b *v1.UserRoleBinding) { b.Spec.DeletionPolicy = v1.DeletionPolicyOrphan }), s.delete())
}

func (s selection) rename() action {
	return s.each("rename", func(w *world, old plan.Object) {
		w.apply(manifestOf(old, old.GetName()+"-x"))
		w.delete(plan.KeyOf(old))
	})
}

func (s selection) mistypeUser() action {
	return s.editBindings("mistype the user of", func(b *v1.UserRoleBinding) {
		b.Spec.User, b.Annotations[meantPerson] = v1.UserSelector{Email: personOf(b) + "@exmaple.example"}, "nobody"
	})
}

func (s selection) mistypeYear() action {
	return s.editBindings("mistype the year of", func(b *v1.UserRoleBinding) {
		b.Spec.ExpiresAt = new(metav1.NewTime(time.Now().Add(aYearAgo).Truncate(time.Second)))
	})
}

func annotate(object plan.Object, key, value string) {
	annotations := map[string]string{}
	maps.Copy(annotations, object.GetAnnotations())
	if annotations[key] = value; value == "" {
		delete(annotations, key)
	}
	object.SetAnnotations(annotations)
}

func (s selection) pause(value string) action {
	return s.edit(fmt.Sprintf("set paused=%q on", value), func(object plan.Object) { annotate(object, v1.AnnotationPaused, value) })
}

// renamedPeople have an OrgUser that stays, and bindings that name them by its username.
var renamedPeople = []string{"kim", "lee"}

func addRenamedPeople() action {
	return forEach(renamedPeople, func(person string) action { return addOrgUser(firstConnection, person, v1.DeletionPolicyOrphan) })
}

func addOrgUser(namespace, person string, deletion v1.DeletionPolicy) action {
	return action{about: fmt.Sprintf("apply OrgUser %s/%s with %s", namespace, person, deletion), do: func(w *world) {
		w.locked(func() { w.allowWritesTo(person) })
		w.apply(userManifest(namespace, person, deletion))
	}}
}

// renameUsers gives each of renamedPeople a username, in their OrgUser and their bindings at once.
func renameUsers(usernames ...string) action {
	return underLock(fmt.Sprint("give ", renamedPeople, " the usernames ", usernames), func(w *world) {
		for _, object := range w.liveObjects() {
			if i := slices.Index(renamedPeople, personOf(object)); i >= 0 && !plan.IsBlock(object) {
				w.update(object, func(edited plan.Object) {
					if binding, is := edited.(*v1.UserRoleBinding); is {
						binding.Spec.User.Username = usernames[i]
					} else {
						edited.(*v1.OrgUser).Spec.Username = usernames[i]
					}
				})
			}
		}
	})
}

// tenantUser has an account only through their tenant's OrgUser.
const tenantUser = "web-new"

// addTenantUser applies a tenant's OrgUser, with the name in the field that the patterns leave free.
func addTenantUser(freeName string) action {
	const person = tenantUser
	return action{about: fmt.Sprintf("apply the tenant's OrgUser %s under the name %s", person, freeName), do: func(w *world) {
		user := userManifest(tenantOf(person), person, v1.DeletionPolicyDelete)
		w.locked(func() {
			if w.allowWritesTo(person); w.tenantsByEmail {
				user.Spec.Username = freeName
			} else {
				user.Spec.Email = emailOf(freeName)
			}
		})
		w.apply(user)
	}}
}

// Connections.

func configure(connection, about string, edit func(*v1.ConnectionSettings)) action {
	return underLock("connection "+connection+": "+about, func(w *world) {
		if stored := w.connection(connection); stored != nil {
			w.update(stored, func(edited plan.Object) { edit(settingsOf(edited)) })
		}
	})
}

func setMaxRevocations(limit int32) action {
	return forEach(connectionNames, func(connection string) action {
		return configure(connection, fmt.Sprint("maxRevocations ", limit), func(s *v1.ConnectionSettings) { s.MaxRevocations = &limit })
	})
}

func allowRevocations(connection string) action {
	return underLock("allow revocations on "+connection, func(w *world) {
		if stored := w.connection(connection); stored != nil {
			w.allowedAt[connection] = time.Now()
			w.update(stored, func(edited plan.Object) { annotate(edited, v1.AnnotationAllowRevocations, strconv.Itoa(w.version)) })
		}
	})
}

func revokeUnmanaged(limit int32) action {
	return configure(firstConnection, fmt.Sprint("revoke up to ", limit, " unmanaged grants"), func(s *v1.ConnectionSettings) {
		s.UnmanagedGrants, s.UnmanagedGracePeriod, s.MaxUnmanagedRevocations = v1.UnmanagedGrantsRevoke, &metav1.Duration{Duration: gracePeriod}, &limit
		s.ProtectedUsers = append(s.ProtectedUsers, emailOf("bystander"), emailOf("adam.admin"))
	})
}

func addTenants(byEmail bool) action {
	return action{about: fmt.Sprint("add tenants, with patterns for addresses: ", byEmail), do: func(w *world) {
		w.locked(func() { w.tenantsByEmail = byEmail })
		connection := &v1.ClusterOrgConnection{ObjectMeta: metav1.ObjectMeta{Name: sharedConnection}, Spec: v1.ClusterOrgConnectionSpec{
			ConnectionSettings: w.defaultSettings(), SecretRef: v1.SecretReference{Namespace: firstConnection, Name: "credential"},
		}}
		for _, name := range tenants {
			tenant := v1.Tenant{
				NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: name}},
				BuiltInRoles:      w.vendor.ceilingRoles(), MaxPermissions: w.vendor.ceilingPermissions(), Usernames: []string{name + "-*"},
			}
			if byEmail {
				tenant.Usernames, tenant.Emails = nil, []string{emailOf(name + "-*")}
			}
			connection.Spec.Tenants = append(connection.Spec.Tenants, tenant)
		}
		w.apply(connection)
	}}
}

// rebuild loses the cluster once it is at rest, and applies the same manifests to a new one.
func rebuild(about string, reorder func([]plan.Object), gap time.Duration) action {
	return action{about: fmt.Sprintf("rebuild the cluster, %s, %s apart", about, gap), do: func(w *world) {
		w.pass(endWithin)
		var manifests []plan.Object
		w.locked(func() { manifests = w.loseCluster() })
		if len(manifests) == 0 {
			return
		}
		reorder(manifests)
		w.pass(delay)
		for _, manifest := range manifests {
			w.locked(func() { w.tracef("   apply %s", plan.KeyOf(manifest)) })
			w.apply(manifest)
			w.pass(gap)
		}
		w.pass(endWithin)
		w.locked(func() { w.keptByRebuild = nil })
	}}
}

func rebuildShuffled(seed uint64, gap time.Duration) action {
	return rebuild(fmt.Sprint("in order ", seed), func(manifests []plan.Object) {
		rand.New(rand.NewPCG(seed, 0)).Shuffle(len(manifests), func(i, j int) { manifests[i], manifests[j] = manifests[j], manifests[i] })
	}, gap)
}

// loseCluster returns the manifests. It does nothing while a rename is under way: a new cluster has
// only the names to go by.
func (w *world) loseCluster() (manifests []plan.Object) {
	for _, person := range renamedPeople {
		if user, is := w.objects[userKey(person)].(*v1.OrgUser); is && user.Spec.Username != w.users[person].Username {
			return nil
		}
	}
	w.keptByRebuild = map[fact]*v1.UserRoleBinding{}
	for _, binding := range w.bindings() {
		grant := grantOf(binding)
		// A deleted OrgRole is not in Git, so on the new cluster its bindings have no role to keep.
		role := w.roleObjectOf(binding)
		roleDeleted := role != nil && role.DeletionTimestamp != nil
		// Nor does it have the children of a parent whose members are not known.
		if parent, _ := w.parentOf(binding); parent != nil && w.isUnresolved(parent) {
			continue
		}
		if plan.ReadyOf(binding).Reason == v1.ReasonSynced && w.held.now[grant] && w.calmFor(interval) && !roleDeleted {
			w.keptByRebuild[grant] = binding
		}
	}
	for _, object := range slices.DeleteFunc(w.liveObjects(), isChild) {
		manifests = append(manifests, manifestOf(object, object.GetName()))
	}
	if w.running != nil {
		w.running.crash()
	}
	w.running, w.rebuiltAt = nil, time.Now()
	clear(w.objects)
	clear(w.granted)
	clear(w.allowedAt)
	return manifests
}

// Hand edits at the backend.

// byHand needs the world's lock.
func (w *world) byHand(subject string, edit func()) {
	edit()
	w.excuseEventsAfterEdit(subject)
	w.editedAt[subject] = time.Now()
	maps.DeleteFunc(w.granted, func(grant fact, _ bool) bool { return grant.subject == subject })
	w.noteBackend()
}

func (w *world) allowWritesTo(person string) {
	if !slices.Contains(w.people, person) {
		w.people = append(w.people, person)
	}
}

func addPeople(persons ...string) action {
	return underLock(fmt.Sprint("by hand, add ", persons), func(w *world) {
		for _, person := range persons {
			w.allowWritesTo(person)
			w.server.AddUser(person, emailOf(person))
		}
		w.noteBackend()
	})
}

func setRolesByHand(person string, roles ...string) action {
	return underLock(fmt.Sprint("by hand, give ", person, " ", roles), func(w *world) {
		if user, exists := w.users[person]; exists {
			w.byHand(person, func() { w.server.SetRoles(user.Username, roles...) })
		}
	})
}

func editRoleByHand(name string, permissions []string) action {
	return underLock(fmt.Sprint("by hand, set or delete ", name, " ", permissions), func(w *world) {
		w.byHand(name, func() {
			role, exists := w.roles[name]
			if role.Permissions = permissions; exists && permissions == nil {
				w.server.RemoveRole(name)
			} else if exists {
				w.server.PutRole(role)
			}
		})
	})
}

func remakeRoleByHand(name string) action {
	return underLock("by hand, make "+name+" again with more permissions and the same holders", func(w *world) {
		role, exists := w.roles[name]
		if !exists {
			return
		}
		users := w.users
		w.byHand(name, func() {
			w.server.RemoveRole(name)
			w.server.PutRole(sandbox.Role{Name: name, Permissions: append(slices.Clone(role.Permissions), w.vendor.excess)})
		})
		for person, user := range users {
			if slices.Contains(user.Roles, name) {
				w.byHand(person, func() { w.server.SetRoles(user.Username, user.Roles...) })
			}
		}
	})
}

// Faults.

func failReads(next ...fault) action {
	return underLock(fmt.Sprintf("faults on reads %q", next), func(w *world) { w.readFaults = next })
}

func failWrites(next ...fault) action {
	return underLock(fmt.Sprintf("faults on writes %q", next), func(w *world) { w.writeFaults = next })
}

func failSaves(next ...fault) action {
	return underLock(fmt.Sprintf("faults on saves %q", next), func(w *world) { w.apiFaults = next })
}

func startOutage(kind fault, lasts time.Duration) action {
	return underLock(fmt.Sprint(kind, " for ", lasts), func(w *world) {
		w.outages = append(w.outages, outage{kind, time.Now(), time.Now().Add(lasts)})
		if kind != failingGrants {
			w.disturbUntil(time.Now().Add(lasts))
		}
	})
}

func killSecondConnection(death fault) action {
	return underLock(fmt.Sprint("connection ", secondConnection, " dies of ", death), func(w *world) { w.dead[secondConnection] = death })
}
