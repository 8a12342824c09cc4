package controller

import (
	"fmt"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// This file has what a history does with groups, their bindings and role sets.

const (
	// setRole is the role of the one OrgRoleSet, and that set's name.
	setRole = "omega"
	// chosenLabel is what selectors ask of a connection.
	chosenLabel = "chosen"
	// applyGap is the longest time between two objects of one apply.
	applyGap = 300 * time.Millisecond
)

var (
	// Each group has a binding of its own name.
	groupNames        = []string{"red", "blue"}
	everyGroupBinding = allOfKind(v1.KindGroupRoleBinding)
	everyChild        = selection{"every child", func(live []plan.Object) []plan.Object {
		return slices.DeleteFunc(live, func(object plan.Object) bool { return !isChild(object) })
	}}
)

func withGroups(t *rapid.T, c *choices) []action {
	role := pick(t, c.builtIn...)
	someGroup := func(t *rapid.T) string { return pick(t, groupNames...) }
	someGap := func(t *rapid.T) time.Duration { return pick(t, 0, applyGap) }
	someMembers := func(t *rapid.T) []string {
		// Members are named by address, which the bindings of people who are renamed are not.
		persons := slices.DeleteFunc(append(slices.Clone(c.persons), "nobody"), func(person string) bool { return slices.Contains(renamedPeople, person) })
		return rapid.SliceOfNDistinct(rapid.SampledFrom(persons), 0, 3, rapid.ID).Draw(t, "")
	}
	group := func(t *rapid.T) action {
		return applyManifest(groupManifest(firstConnection, someGroup(t), someMembers(t), pick(t, nil, nil, []string{someGroup(t)})...))
	}
	binding := func(t *rapid.T) action {
		name := someGroup(t)
		return c.someGroupBinding(t, firstConnection, name, pick(t, name, name, someGroup(t)), pick(t, role, role, pick(t, c.roles...)))
	}
	c.add(group, group, binding, binding,
		func(t *rapid.T) action {
			i := pick(t, 0, 1)
			return moveMember(pick(t, people...), groupNames[i], groupNames[1-i], someGap(t))
		},
		func(t *rapid.T) action {
			return pick(t, renameGroup(someGroup(t)), someOf(t, everyGroupBinding).rename(), someOf(t, everyGroupBinding).renamePruningFirst(someGap(t)),
				replaceBindingsByGroup(someGroup(t), role, someGap(t)))
		},
		func(t *rapid.T) action {
			parent := someOf(t, everyGroupBinding)
			return pick(t, parent.delete(), parent.deleteInForeground(), parent.removeByForce(), parent.pause("true"), parent.pause(""))
		},
		func(t *rapid.T) action { return labelConnection(firstConnection, pick(t, false, true)) },
		func(t *rapid.T) action {
			child := someOf(t, everyChild)
			return pick(t, child.delete(), child.mistypeUser(), child.mistypeYear(), child.setPriority(1))
		},
		func(t *rapid.T) action {
			if !slices.Contains(c.connections, sharedConnection) {
				return restart()
			}
			return sequence("a tenant's group", labelConnection(sharedConnection, pick(t, true, true, false)),
				applyManifest(groupManifest(tenants[0], "red", pick(t, []string{"web-ann", "web-bob", "ann"}, []string{"web-bob", "shop-cat"}))),
				c.someGroupBinding(t, tenants[0], "red", "red", pick(t, c.builtIn[0], role)))
		},
	)
	scene := []action{labelConnection(firstConnection, true), forEach(groupNames, func(name string) action {
		return sequence("a team", applyManifest(groupManifest(firstConnection, name, someMembers(t))), c.someGroupBinding(t, firstConnection, name, name, role))
	})}
	if c.can(backend.HoldCustomRoles) && pick(t, false, true) {
		set := func(t *rapid.T) action { return applyManifest(roleSetManifest(c.somePermissions(t)...)) }
		c.add(set, func(t *rapid.T) action {
			return c.someGroupBinding(t, firstConnection, someGroup(t), someGroup(t), setRole)
		})
		scene = append(scene, set(t))
	}
	return scene
}

// someGroupBinding differs from the plainest one in one field at most.
func (c *choices) someGroupBinding(t *rapid.T, namespace, name, group, role string) action {
	binding, lasts := groupBindingManifest(namespace, name, group, role), time.Duration(0)
	spec := &binding.Spec
	how := pick(t, "", "a selector", "", "a selector", "Orphan", "a priority", "Skip", "an expiry", "suspend", "Observe", "a bad selector")
	switch how {
	case "a selector", "a bad selector":
		spec.ConnectionRef, spec.ConnectionSelector = nil, selectorIn(namespace)
		if how == "a bad selector" {
			spec.ConnectionSelector.MatchExpressions = []metav1.LabelSelectorRequirement{{Key: chosenLabel, Operator: "Is"}}
		}
	case "Orphan":
		spec.DeletionPolicy = v1.DeletionPolicyOrphan
	case "a priority":
		spec.Priority = 1
	case "Skip":
		spec.MissingUsers = v1.MissingUsersSkip
	case "an expiry":
		lasts = pick(t, 2*time.Second, 3*interval)
	case "suspend":
		spec.Suspend = true
	case "Observe":
		spec.Management = v1.ManagementObserve
	}
	return action{about: fmt.Sprintf("bind group %s to %s in %s/%s for %s, with %q", group, role, namespace, name, lasts, how), do: func(w *world) {
		applied := binding.DeepCopy()
		if lasts != 0 {
			applied.Spec.ExpiresAt = new(metav1.NewTime(time.Now().Add(lasts).Truncate(time.Second)))
		}
		w.apply(applied)
	}}
}

func membersNamed(persons ...string) []v1.GroupMember {
	members := make([]v1.GroupMember, len(persons))
	for i, person := range persons {
		members[i].Email = emailOf(person)
	}
	return members
}

func groupManifest(namespace, name string, persons []string, nested ...string) *v1.OrgGroup {
	return &v1.OrgGroup{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name}, Spec: v1.OrgGroupSpec{Members: membersNamed(persons...), Groups: nested}}
}

func groupBindingManifest(namespace, name, group, role string) *v1.GroupRoleBinding {
	kind := v1.GroupRoleKind(v1.RoleKindBuiltIn)
	if role == setRole {
		kind = v1.KindOrgRoleSet
	} else if isCustomRole(role) {
		kind = v1.KindOrgRole
	}
	return &v1.GroupRoleBinding{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name}, Spec: v1.GroupRoleBindingSpec{
		GroupRef: v1.GroupReference{Name: group}, RoleRef: v1.GroupRoleReference{Kind: kind, Name: role}, ConnectionRef: new(connectionRefOf(namespace)),
	}}
}

func selectorIn(namespace string) *v1.ConnectionSelector {
	return &v1.ConnectionSelector{Kind: connectionRefOf(namespace).Kind, LabelSelector: metav1.LabelSelector{MatchLabels: map[string]string{chosenLabel: "true"}}}
}

func roleSetManifest(permissions ...string) *v1.OrgRoleSet {
	return &v1.OrgRoleSet{ObjectMeta: metav1.ObjectMeta{Namespace: firstConnection, Name: setRole}, Spec: v1.OrgRoleSetSpec{
		ConnectionSelector: selectorIn(firstConnection), Template: v1.OrgRoleTemplate{RoleName: setRole, Permissions: permissions, Adoption: v1.AdoptionNever},
	}}
}

func labelConnection(connection string, chosen bool) action {
	return underLock(fmt.Sprint("label connection ", connection, " as chosen: ", chosen), func(w *world) {
		if stored := w.connection(connection); stored != nil {
			w.noteEdit(stored)
			w.update(stored, func(edited plan.Object) { edited.SetLabels(map[string]string{chosenLabel: fmt.Sprint(chosen)}) })
		}
	})
}

func restart() action {
	return underLock("kill the operator", func(w *world) {
		if w.running != nil {
			w.running.crash()
		}
	})
}

func groupNamed(name string) selection {
	return where("group "+name, func(key plan.ObjectKey) bool {
		return key == plan.ObjectKey{Kind: v1.KindOrgGroup, Namespace: firstConnection, Name: name}
	})
}

func (s selection) editMembers(verb string, edit func([]v1.GroupMember) []v1.GroupMember) action {
	return s.edit(verb, func(object plan.Object) {
		spec := &object.(*v1.OrgGroup).Spec
		spec.Members = edit(spec.Members)
	})
}

func (s selection) editGroupBindings(verb string, edit func(*v1.GroupRoleBindingSpec)) action {
	return s.edit(verb, func(object plan.Object) { edit(&object.(*v1.GroupRoleBinding).Spec) })
}

// moveMember takes the person out first, which is the order that can leave a gap.
func moveMember(person, from, to string, gap time.Duration) action {
	return sequence(fmt.Sprintf("move %s from %s to %s", person, from, to),
		groupNamed(from).editMembers("take them out of", func(members []v1.GroupMember) []v1.GroupMember {
			return slices.DeleteFunc(members, func(member v1.GroupMember) bool { return member.Email == emailOf(person) })
		}).wait(gap),
		groupNamed(to).editMembers("put them into", func(members []v1.GroupMember) []v1.GroupMember { return append(members, membersNamed(person)...) }))
}

func renameGroup(name string) action {
	return sequence("rename a group", groupNamed(name).rename(), everyGroupBinding.editGroupBindings("follow it in", func(spec *v1.GroupRoleBindingSpec) {
		if spec.GroupRef.Name == name {
			spec.GroupRef.Name += "-x"
		}
	}))
}

// replaceBindingsByGroup prunes last, as GitOps tools do.
func replaceBindingsByGroup(name, role string, gap time.Duration) action {
	return action{about: fmt.Sprintf("replace the bindings to %s by group %s", role, name), do: func(w *world) {
		var (
			persons []string
			singles []plan.ObjectKey
		)
		w.locked(func() {
			for _, object := range w.liveObjects() {
				if b, is := object.(*v1.UserRoleBinding); is && !isChild(b) && b.Namespace == firstConnection && grantOf(b).value == role && b.Spec.User.Email != "" {
					persons, singles = append(persons, personOf(b)), append(singles, plan.KeyOf(b))
				}
			}
		})
		w.apply(groupBindingManifest(firstConnection, name, name, role))
		w.pass(gap)
		w.apply(groupManifest(firstConnection, name, persons))
		for _, key := range singles {
			w.delete(key)
		}
	}}
}

// deleteInForeground has the garbage collector delete the children at once, as Argo CD does.
func (s selection) deleteInForeground() action {
	return s.each("delete in the foreground", func(w *world, parent plan.Object) {
		w.delete(plan.KeyOf(parent))
		w.locked(func() {
			w.recordOf(parent).inForeground = true
			w.collectGarbage()
		})
	})
}

// removeByForce is what the deletion of its CRD does to a parent.
func (s selection) removeByForce() action {
	return s.each("remove by force", func(w *world, parent plan.Object) {
		w.locked(func() {
			if stored := w.objects[plan.KeyOf(parent)]; stored != nil {
				gone := copyOf(stored)
				gone.SetFinalizers(nil)
				w.markDeleted(gone)
			}
		})
	})
}

// team applies a group and its binding.
func team(name, role string, persons ...string) action {
	return sequence("team "+name, applyManifest(groupManifest(firstConnection, name, persons)), applyManifest(groupBindingManifest(firstConnection, name, name, role)))
}

func expectReason(kind, name, reason string) action {
	return underLock(fmt.Sprint("expect ", kind, " ", name, " to say ", reason), func(w *world) {
		object := w.objects[plan.ObjectKey{Kind: kind, Namespace: firstConnection, Name: name}]
		if object == nil || plan.ReadyOf(object).Reason != reason {
			w.violatef("expected %s %s to say %s by now", kind, name, reason)
		}
	})
}

func everyoneHolds(roles ...string) action {
	return forEach(people, func(person string) action { return expectRoles(person, roles...) })
}

var groupHistories = []fixedHistory{
	{"moves and renames", vendor.writes, func(v vendor) []action {
		return []action{
			bindEach(people, v.lowRole(), 0).wait(settled), team("blue", v.lowRole()),
			expectWrites(0, sequence("reorganize",
				replaceBindingsByGroup("red", v.lowRole(), applyGap).wait(settled), moveMember("ann", "red", "blue", applyGap).wait(settled),
				renameGroup("red").wait(settled), everyGroupBinding.rename().wait(settled), everyGroupBinding.renamePruningFirst(applyGap).wait(settled),
				everyChild.delete().wait(settled), everyChild.mistypeYear().wait(settled), restart().wait(interval))),
			everyoneHolds(v.lowRole()),
		}
	}},
	{"members who are not known", onOpusDNS, func(v vendor) []action {
		says := func(reason string) action { return expectReason(v1.KindGroupRoleBinding, "red", reason) }
		return []action{
			team("red", v.lowRole(), people...).wait(settled),
			expectWrites(0, sequence("break the group",
				groupNamed("red").delete().wait(interval), says(v1.ReasonGroupNotFound),
				applyManifest(groupManifest(firstConnection, "red", nil, "blue")).wait(interval), says(v1.ReasonGroupNotFound),
				applyManifest(groupManifest(firstConnection, "blue", nil, "red")), restart().wait(interval), says(v1.ReasonCycle))),
			applyManifest(groupManifest(firstConnection, "blue", people[:1])).wait(settled), expectRoles("ann", v.lowRole()), expectRoles("bob"),
		}
	}},
	{"an emptied group, and a label that falls off", onOpusDNS, func(v vendor) []action {
		held := sequence("the brake holds", sequence("wait").wait(settled), everyoneHolds(v.lowRole()),
			expectReason(v1.KindGroupRoleBinding, "red", v1.ReasonRevocationHeld))
		return []action{
			setMaxRevocations(0), labelConnection(firstConnection, true), team("red", v.lowRole(), people...),
			everyGroupBinding.editGroupBindings("use a selector in", func(spec *v1.GroupRoleBindingSpec) {
				spec.ConnectionRef, spec.ConnectionSelector = nil, selectorIn(firstConnection)
			}).wait(settled),
			labelConnection(firstConnection, false), held, labelConnection(firstConnection, true).wait(settled),
			expectReason(v1.KindGroupRoleBinding, "red", v1.ReasonSynced), applyManifest(groupManifest(firstConnection, "red", nil)), held,
			allowRevocations(firstConnection).wait(settled), everyoneHolds(),
		}
	}},
	{"Orphan, with the children's deletion seen first", onOpusDNS, func(v vendor) []action {
		return []action{
			team("red", v.lowRole(), people...),
			everyGroupBinding.editGroupBindings("set Orphan on", func(spec *v1.GroupRoleBindingSpec) { spec.DeletionPolicy = v1.DeletionPolicyOrphan }).wait(settled),
			underLock("the parent's watch lags", func(w *world) { w.lag[v1.KindGroupRoleBinding] = delay }),
			expectWrites(0, everyGroupBinding.deleteInForeground().wait(interval)),
		}
	}},
	{"a set's role that goes with its holders", having(backend.HoldCustomRoles), func(v vendor) []action {
		return []action{
			labelConnection(firstConnection, true), team("red", setRole, people...), applyManifest(roleSetManifest(v.permissions[0])).wait(interval),
			everyoneHolds(setRole), allObjects.delete().wait(2 * interval), everyoneHolds(),
		}
	}},
}
