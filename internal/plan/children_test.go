package plan_test

import (
	"fmt"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// teamScene adds the group "support" with jane in it, and a GroupRoleBinding that makes its members viewers.
type teamScene struct {
	*scene
	group  *v1.OrgGroup
	parent *v1.GroupRoleBinding
	// others are all further objects that go through no connection.
	others []plan.Object
}

func newTeamScene() *teamScene {
	t := &teamScene{scene: newScene()}
	t.connection.Labels = map[string]string{"tier": "customer"}
	t.group = t.addGroup("support", "jane")
	t.parent = t.addGroupBinding("support", "viewer")
	return t
}

func (t *teamScene) addGroup(name string, usernames ...string) *v1.OrgGroup {
	group := &v1.OrgGroup{ObjectMeta: t.meta(name)}
	for _, username := range usernames {
		group.Spec.Members = append(group.Spec.Members, v1.GroupMember{UserSelector: v1.UserSelector{Username: username}})
	}
	t.others = append(t.others, group)
	return group
}

func (t *teamScene) addGroupBinding(group, builtIn string) *v1.GroupRoleBinding {
	parent := &v1.GroupRoleBinding{ObjectMeta: t.meta(group), Spec: v1.GroupRoleBindingSpec{
		GroupRef: v1.GroupReference{Name: group}, RoleRef: v1.GroupRoleReference{Kind: v1.GroupRoleKind(v1.RoleKindBuiltIn), Name: builtIn},
	}}
	parent.UID, parent.Finalizers = "uid", []string{v1.Finalizer}
	t.others = append(t.others, parent)
	return parent
}

func (t *teamScene) addRoleSet(name string, permissions ...string) *v1.OrgRoleSet {
	set := &v1.OrgRoleSet{ObjectMeta: t.meta(name), Spec: v1.OrgRoleSetSpec{
		ConnectionSelector: customers(), Template: v1.OrgRoleTemplate{Permissions: permissions, Adoption: v1.AdoptionNever},
	}}
	set.Finalizers = []string{v1.Finalizer}
	t.others = append(t.others, set)
	return set
}

func customers() *v1.ConnectionSelector {
	return &v1.ConnectionSelector{Kind: v1.KindOrgConnection, LabelSelector: metav1.LabelSelector{MatchLabels: map[string]string{"tier": "customer"}}}
}

func (t *teamScene) input() plan.Input {
	in := t.scene.input()
	for _, object := range t.others {
		in.Cluster.(*plan.Index).Put(object)
	}
	return in
}

func (t *teamScene) children(parent plan.Object) plan.Children {
	return plan.NewParent(parent).Children(t.input().Cluster, noon)
}

// create makes the children that the parent lacks, and returns the last.
func (t *teamScene) create(parent plan.Object) (last plan.ManagedObject) {
	for _, child := range t.children(parent).All {
		if child.Action == plan.CreateChild {
			last = child.Object
			t.objects = append(t.objects, last)
		}
	}
	return last
}

// granted makes jane's child, and gives it the claim on a role that she holds.
func (t *teamScene) granted() *v1.UserRoleBinding {
	t.user("jane", "viewer")
	return claimed(t.create(t.parent).(*v1.UserRoleBinding))
}

// writes puts the children's writes in a few words, or gives the reason why there are none.
func (t *teamScene) writes() string {
	children := t.children(t.parent)
	var writes []string
	for _, child := range children.All {
		if what := string(child.Action) + child.Refusal.Reason; what != "" {
			writes = append(writes, what+" "+child.Member.Value())
		}
	}
	return children.Problem.Reason + strings.Join(writes, ", ")
}

func (t *teamScene) nest(levels int) {
	above := t.group
	for level := range levels {
		above.Spec.Groups = []string{fmt.Sprint("level-", level)}
		above = t.addGroup(above.Spec.Groups[0])
	}
}

var _ = DescribeTable("A GroupRoleBinding that has granted to jane", func(want string, change func(*teamScene, *v1.UserRoleBinding)) {
	t := newTeamScene()
	change(t, t.granted())
	Expect(t.writes()).To(Equal(want))
},
	Entry("writes nothing for repeats, case and spaces", "", func(t *teamScene, _ *v1.UserRoleBinding) {
		t.group.Spec.Members = t.addGroup("unused", " Jane", "JANE").Spec.Members
	}),
	Entry("deletes before it creates", "delete jane, create sam", func(t *teamScene, _ *v1.UserRoleBinding) {
		t.group.Spec.Members[0].Username = "sam"
	}),
	Entry("takes the members of nested groups once", "create sam", func(t *teamScene, _ *v1.UserRoleBinding) {
		t.group.Spec.Groups = []string{"leads", "night"}
		t.addGroup("leads", "sam", "jane").Spec.Groups = []string{"night"}
		t.addGroup("night", "sam")
	}),
	Entry("follows ten levels", "", func(t *teamScene, _ *v1.UserRoleBinding) { t.nest(10) }),
	Entry("changes nothing for eleven", v1.ReasonRejected, func(t *teamScene, _ *v1.UserRoleBinding) { t.nest(11) }),
	Entry("changes nothing for a missing group", v1.ReasonGroupNotFound, func(t *teamScene, _ *v1.UserRoleBinding) { t.parent.Spec.GroupRef.Name = "other" }),
	Entry("changes nothing for a missing nested group", v1.ReasonGroupNotFound, func(t *teamScene, _ *v1.UserRoleBinding) {
		t.group.Spec = v1.OrgGroupSpec{Groups: []string{"other"}}
	}),
	Entry("changes nothing for a cycle", v1.ReasonCycle, func(t *teamScene, _ *v1.UserRoleBinding) {
		t.group.Spec = v1.OrgGroupSpec{Groups: []string{"support"}}
	}),
	Entry("changes nothing for a missing connection", v1.ReasonConnectionNotReady, func(t *teamScene, _ *v1.UserRoleBinding) {
		t.parent.Spec.ConnectionRef = &v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "defualt"}
	}),
	Entry("changes nothing for a bad selector", v1.ReasonInvalidSelector, func(t *teamScene, _ *v1.UserRoleBinding) {
		t.parent.Spec.ConnectionSelector = customers()
		t.parent.Spec.ConnectionSelector.MatchExpressions = []metav1.LabelSelectorRequirement{{Key: "tier", Operator: "Is"}}
	}),
	Entry("keeps the child when a selector replaces the reference", "", func(t *teamScene, _ *v1.UserRoleBinding) {
		t.parent.Spec.ConnectionSelector = customers()
	}),
	Entry("deletes it when the label falls off", "delete jane", func(t *teamScene, _ *v1.UserRoleBinding) {
		t.parent.Spec.ConnectionSelector, t.connection.Labels = customers(), nil
	}),
	Entry("deletes it when a selected connection is deleted", "delete jane", func(t *teamScene, _ *v1.UserRoleBinding) {
		t.parent.Spec.ConnectionSelector = customers()
		deleted(t.connection)
	}),
	Entry("keeps it when the connection has vanished", "", func(t *teamScene, _ *v1.UserRoleBinding) {
		t.parent.Spec.ConnectionSelector, t.connection.Name, t.connection.Labels = customers(), "other", nil
	}),
	Entry("repairs an edited child", "update jane", func(_ *teamScene, child *v1.UserRoleBinding) { child.Spec.RoleRef.Name = "admin" }),
	Entry("adopts a child that has lost its owner", "update jane", func(_ *teamScene, child *v1.UserRoleBinding) { child.OwnerReferences = nil }),
	Entry("tells omitted scopes from none", "Unsupported jane", func(t *teamScene, _ *v1.UserRoleBinding) { t.parent.Spec.Scopes = []string{} }),
	Entry("ignores the fraction of a second that the API server drops", "", func(t *teamScene, child *v1.UserRoleBinding) {
		t.parent.Spec.ExpiresAt = new(metav1.NewTime(noon.Add(time.Hour + time.Millisecond)))
		expiring(child, time.Hour)
	}),
	Entry("lets no invalid member hold up another", "Rejected , create sam", func(t *teamScene, _ *v1.UserRoleBinding) {
		t.group.Spec.Members = t.addGroup("unused", " ", "jane", "sam").Spec.Members
	}),
	Entry("makes no child for someone who joins after the expiry", "", func(t *teamScene, child *v1.UserRoleBinding) {
		t.parent.Spec.ExpiresAt = expiring(child, -time.Hour).Spec.ExpiresAt
		t.parent.Status.ExpiredAt = t.parent.Spec.ExpiresAt
		t.group.Spec.Members = t.addGroup("unused", "jane", "sam").Spec.Members
	}),
	Entry("deletes its children when it is deleted, even with its group gone", "delete jane", func(t *teamScene, _ *v1.UserRoleBinding) {
		deleted(t.parent).Spec.GroupRef.Name = "other"
	}),
	Entry("leaves them to --cascade=orphan", "", func(t *teamScene, _ *v1.UserRoleBinding) {
		deleted(t.parent).Finalizers = []string{v1.Finalizer, metav1.FinalizerOrphanDependents}
	}),
)

var _ = Describe("A child", func() {
	It("has a name that no release may change, and none of its parent's labels or annotations", func() {
		t := newTeamScene()
		t.parent.Labels, t.parent.Annotations = map[string]string{"app.kubernetes.io/instance": "access"}, map[string]string{"argocd.argoproj.io/tracking-id": "x"}
		child := t.create(t.parent)
		Expect(child.GetName()).To(Equal("support-jane-default-pobd2g2aww"))
		Expect(child.GetLabels()).To(Equal(map[string]string{v1.LabelParent: "support"}))
		Expect(child.GetAnnotations()).To(Equal(map[string]string{v1.AnnotationGroup: "support"}))
		Expect(metav1.IsControlledBy(child, t.parent)).To(BeTrue())
	})

	It("has a valid name of its own, whatever its parent and its member are called", func() {
		t := newTeamScene()
		t.parent.Name = strings.Repeat("a.", 126) + "a"
		t.group.Spec.Members = t.addGroup("unused", "a.b", "a_b", "山田", "-", strings.Repeat("é", 320)).Spec.Members
		names := map[string]bool{}
		for _, child := range t.children(t.parent).All {
			names[child.Name] = true
			Expect(validation.IsDNS1123Subdomain(child.Name)).To(BeEmpty())
			Expect(validation.IsValidLabelValue(child.Object.GetLabels()[v1.LabelParent])).To(BeEmpty())
		}
		Expect(names).To(HaveLen(5))
	})

	It("that is wanted again while it is deleted gets a second one, which goes once the name is free", func() {
		t := newTeamScene()
		first := deleted(t.granted())
		Expect(t.create(t.parent).GetName()).To(Equal(first.Name + "-2"))
		Expect(t.writes()).To(BeEmpty())
		t.objects = t.objects[1:]
		Expect(t.writes()).To(Equal("create jane"))
		Expect(t.create(t.parent).GetName()).To(Equal(first.Name))
		Expect(t.writes()).To(Equal("delete jane"))
	})

	It("of a set has the set's name at the backend, and is what group bindings and other sets refer to", func() {
		t := newTeamScene()
		base := t.create(t.addRoleSet("base", "dns:read"))
		onCall := t.addRoleSet("on-call", "dns:manage")
		onCall.Spec.Template.Includes = []string{"base", "plain"}
		role := t.create(onCall).(*v1.OrgRole)
		Expect(role.Spec.RoleName).To(Equal("on-call"))
		Expect(role.Spec.Includes).To(Equal([]string{base.GetName(), "plain"}))
		t.parent.Spec.RoleRef = v1.GroupRoleReference{Kind: v1.KindOrgRoleSet, Name: "on-call"}
		Expect(t.create(t.parent).(*v1.UserRoleBinding).Spec.RoleRef).To(Equal(v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: role.Name}))
	})
})

var _ = It("A cycle of groups is named with its path", func() {
	t := newTeamScene()
	t.nest(2)
	t.others[len(t.others)-1].(*v1.OrgGroup).Spec.Groups = []string{"level-0"}
	Expect(t.children(t.parent).Problem.Message).To(ContainSubstring(": level-0 -> level-1 -> level-0;"))
})

var _ = DescribeTable("A tenant's selector", func(team string, connections int) {
	t := newTeamScene()
	t.tenants = []v1.Tenant{{NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"team": team}}}}
	t.parent.Spec.ConnectionSelector = &v1.ConnectionSelector{Kind: v1.KindClusterOrgConnection}
	Expect(t.children(t.parent).Connections).To(Equal(connections))
},
	Entry("reaches a connection that admits it", "web", 1),
	Entry("reaches no other", "mail", 0),
)

const revokesViewer = `revoke role "viewer" from "jane"`

var _ = DescribeTable("A child that has yet to grant", func(want string, change func(*teamScene)) {
	t := newTeamScene()
	t.user("jane")
	child := t.create(t.parent)
	change(t)
	decision, _ := t.input().Decide(child)
	Expect(outcome(decision)).To(Equal(want), decision.Message)
},
	Entry("grants", `grant role "viewer" to "jane"`, func(*teamScene) {}),
	Entry("grants while its group is missing", `grant role "viewer" to "jane"`, func(t *teamScene) { t.parent.Spec.GroupRef.Name = "other" }),
	Entry("does not once its member has left", v1.ReasonProgressing, func(t *teamScene) { t.group.Spec.Members = nil }),
	Entry("does not once its parent names another role", v1.ReasonProgressing, func(t *teamScene) { t.parent.Spec.RoleRef.Name = "dns_manager" }),
	Entry("does not once its connection is no longer selected", v1.ReasonProgressing, func(t *teamScene) {
		t.parent.Spec.ConnectionSelector, t.connection.Labels = customers(), nil
	}),
	Entry("does not once its parent is deleted", v1.ReasonProgressing, func(t *teamScene) { deleted(t.parent) }),
)

var _ = It("An expiry does not wait for a group's child that keeps another of the user's roles", func() {
	t := &teamScene{scene: rackspaceScene()}
	t.user("jane", dnsAdmin, dnsObserver)
	t.addGroup("support", "jane")
	t.addGroupBinding("support", dnsObserver)
	expired := expiring(claimed(t.binding("b", "jane", dnsAdmin)), 0)
	expired.Status.Claim.ExpiresAt = expired.Spec.ExpiresAt
	decision, _ := t.input().Binding(expired)
	Expect(outcome(decision)).To(Equal(`revoke role "dnsaas:admin" from "jane"`))
})

var _ = DescribeTable("The deleted child of someone who has left a group", func(want string, arrange func(*teamScene)) {
	t := newTeamScene()
	child := deleted(t.granted())
	t.group.Spec.Members = nil
	arrange(t)
	decision, _ := t.input().Binding(child)
	Expect(outcome(decision)).To(Equal(want), decision.Message)
},
	Entry("revokes", revokesViewer, func(*teamScene) {}),
	Entry("revokes also under Orphan", revokesViewer, func(t *teamScene) { t.parent.Spec.DeletionPolicy = v1.DeletionPolicyOrphan }),
	Entry("leaves the grant if the parent is deleted with Orphan", "release", func(t *teamScene) {
		deleted(t.parent).Spec.DeletionPolicy = v1.DeletionPolicyOrphan
	}),
	Entry("leaves it also if a selected connection is deleted first", "release", func(t *teamScene) {
		deleted(t.connection)
		t.parent.Spec.DeletionPolicy, t.parent.Spec.ConnectionRef, t.parent.Spec.ConnectionSelector = v1.DeletionPolicyOrphan, nil, &v1.ConnectionSelector{}
	}),
	Entry("revokes under Orphan while a named connection is being deleted", revokesViewer, func(t *teamScene) {
		deleted(t.connection)
		t.parent.Spec.DeletionPolicy = v1.DeletionPolicyOrphan
	}),
	Entry("leaves the grant if the parent went without waiting", "release", func(t *teamScene) { deleted(t.parent).Finalizers = nil }),
	Entry("waits while the parent is suspended", v1.ReasonNotRevoked, func(t *teamScene) { t.parent.Spec.Suspend = true }),
	Entry("waits while the parent is paused by annotation", v1.ReasonNotRevoked, func(t *teamScene) {
		t.parent.Annotations = map[string]string{v1.AnnotationPaused: "true"}
	}),
	Entry("waits for the child of another group with the same role", v1.ReasonProgressing, func(t *teamScene) {
		t.addGroup("night", "jane")
		t.addGroupBinding("night", "viewer")
	}),
	Entry("goes with no write once that child has its claim", "release", func(t *teamScene) {
		t.addGroup("night", "jane")
		claimed(t.create(t.addGroupBinding("night", "viewer")).(*v1.UserRoleBinding))
	}),
	Entry("does not wait for another role", revokesViewer, func(t *teamScene) {
		t.addGroup("night", "jane")
		t.addGroupBinding("night", "dns_manager")
	}),
	Entry("does not wait for a group that is missing", revokesViewer, func(t *teamScene) { t.addGroupBinding("night", "viewer") }),
	Entry("does not wait for an expired group binding", revokesViewer, func(t *teamScene) {
		t.addGroup("night", "jane")
		t.addGroupBinding("night", "viewer").Spec.ExpiresAt = new(metav1.NewTime(noon))
	}),
	Entry("does not wait for a child that would be refused", revokesViewer, func(t *teamScene) {
		t.addGroup("night", "jane")
		t.addGroupBinding("night", "viewer").Spec.Scopes = []string{"zone:example.com"}
	}),
)

var _ = Describe("A deleted binding", func() {
	It("waits half a second after a group's edit, and says nothing meanwhile", func() {
		t := newTeamScene()
		child := deleted(t.granted())
		t.group.Spec.Members = nil
		in := t.input()
		in.LastGroupEdit = noon
		decision, _ := in.Binding(child)
		Expect(decision).To(Equal(plan.Decision{RecheckAt: noon.Add(500 * time.Millisecond)}))
		in.Now = decision.RecheckAt
		decision, _ = in.Binding(child)
		Expect(outcome(decision)).To(Equal(revokesViewer))
	})

	It("waits for a role set that has yet to make the role that a group is to take over", func() {
		t := newTeamScene()
		t.user("jane", "oncall")
		t.roles["oncall"] = backend.Role{Name: "oncall", Mark: ourMark, Permissions: []string{"dns:read"}}
		single := deleted(claimed(t.binding("single", "jane", "oncall")))
		t.addRoleSet("oncall", "dns:read")
		t.parent.Spec.RoleRef = v1.GroupRoleReference{Kind: v1.KindOrgRoleSet, Name: "oncall"}
		t.create(t.parent)
		decision, _ := t.input().Binding(single)
		Expect(decision.Message).To(HavePrefix("waiting for GroupRoleBinding team/support"))
	})
})

var _ = It("A new binding does not replace a role before the child that keeps it has been made", func() {
	t := newTeamScene()
	t.user("jane", "viewer")
	single := t.binding("single", "jane", "dns_manager")
	decision, _ := t.input().Binding(single)
	Expect(decision.Message).To(HavePrefix("waiting for GroupRoleBinding team/support"))
})

var _ = DescribeTable("A member without an account", func(missingUsers v1.MissingUsers, want string) {
	t := newTeamScene()
	t.parent.Spec.MissingUsers = missingUsers
	child := t.create(t.parent).(*v1.UserRoleBinding)
	decision, _ := t.input().Binding(child)
	Expect(decision.Reason).To(Equal(want))
},
	Entry("is waited for", v1.MissingUsersWait, v1.ReasonUserNotFound),
	Entry("or skipped", v1.MissingUsersSkip, v1.ReasonSkipped),
)

var _ = DescribeTable("Under unmanagedGrants: Revoke, a grant that has no child yet", func(want string, arrange func(*teamScene)) {
	t := newTeamScene()
	t.user("jane", "viewer")
	t.connection.Spec.UnmanagedGrants = v1.UnmanagedGrantsRevoke
	arrange(t)
	Expect(outcome(t.input().RevokeUnmanaged("id-jane", "viewer"))).To(Equal(want))
},
	Entry("stays for a member", "", func(*teamScene) {}),
	Entry("stays while the group is missing", "", func(t *teamScene) { t.parent.Spec.GroupRef.Name = "other" }),
	Entry("goes for someone else", revokesViewer, func(t *teamScene) { t.group.Spec.Members = nil }),
	Entry("goes if the missing group is to have another role", revokesViewer, func(t *teamScene) {
		t.parent.Spec.GroupRef.Name, t.parent.Spec.RoleRef.Name = "other", "dns_manager"
	}),
)

var _ = DescribeTable("At admission", func(field, warning string, arrange func(*teamScene) plan.Object) {
	t := newTeamScene()
	object := arrange(t)
	result := plan.Admission{References: t.input().Cluster, Now: noon}.Validate(object)
	var fields []string
	for _, err := range result.Errors {
		fields = append(fields, err.Field)
	}
	Expect(strings.Join(fields, " ")).To(Equal(field))
	if Expect(strings.Join(result.Warnings, "\n")).To(ContainSubstring(warning)); warning == "" {
		Expect(result.Warnings).To(BeEmpty())
	}
},
	Entry("a sound group binding passes", "", "", func(t *teamScene) plan.Object { return t.parent }),
	Entry("one with a set passes before the set has children", "", "", func(t *teamScene) plan.Object {
		t.parent.Spec.RoleRef = v1.GroupRoleReference{Kind: v1.KindOrgRoleSet, Name: t.addRoleSet("oncall", "dns:read").Name}
		return t.parent
	}),
	Entry("a set may include a set that has no children yet", "", "", func(t *teamScene) plan.Object {
		set := t.addRoleSet("oncall", "dns:manage")
		set.Spec.Template.Includes = []string{t.addRoleSet("base", "dns:read").Name}
		return set
	}),
	Entry("a missing group is a warning", "", `OrgGroup "other" does not exist`, func(t *teamScene) plan.Object {
		t.parent.Spec.GroupRef.Name = "other"
		return t.parent
	}),
	Entry("the owner's role is refused, also with no connection", "spec.roleRef.name", "matches no OrgConnection", func(t *teamScene) plan.Object {
		t.parent.Spec.RoleRef.Name, t.parent.Spec.ConnectionSelector, t.connection.Labels = "owner", customers(), nil
		return t.parent
	}),
	Entry("a bad selector is refused", "spec.connectionSelector", "", func(t *teamScene) plan.Object {
		t.parent.Spec.ConnectionSelector = customers()
		t.parent.Spec.ConnectionSelector.MatchLabels["tier"] = "not a label"
		return t.parent
	}),
	Entry("a set's error names the template's field", "spec.template.permissions[0]", "", func(t *teamScene) plan.Object {
		return t.addRoleSet("oncall", "dns:raed")
	}),
	Entry("a member's error names the member", "spec.members[0].email", "", func(t *teamScene) plan.Object {
		t.group.Spec.Members[0].UserSelector = v1.UserSelector{Email: "jane"}
		return t.group
	}),
)
