package engine_test

import (
	"strconv"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// parentWorld has two connections, a group of jane and sam, and a GroupRoleBinding for both connections.
type parentWorld struct {
	engine.ParentInput
	index   *plan.Index
	parent  plan.Object
	state   engine.ParentState
	result  engine.ParentResult
	version int
}

func newParentWorld() *parentWorld {
	w := &parentWorld{index: plan.NewIndex(registry.Drivers())}
	w.Cluster, w.Now = w.index, time.Date(2030, 1, 15, 12, 0, 0, 0, time.UTC)
	for _, name := range []string{"acme", "zeta"} {
		w.index.Put(&v1.OrgConnection{ObjectMeta: objectMeta(name), Spec: v1.OrgConnectionSpec{ConnectionSettings: v1.ConnectionSettings{Backend: v1.BackendOpusDNS}}})
	}
	w.setMembers("jane", "sam")
	w.parent = &v1.GroupRoleBinding{ObjectMeta: objectMeta("support"), Spec: v1.GroupRoleBindingSpec{
		GroupRef: v1.GroupReference{Name: "support"}, RoleRef: v1.GroupRoleReference{Kind: v1.GroupRoleKind(v1.RoleKindBuiltIn), Name: "viewer"},
		ConnectionSelector: &v1.ConnectionSelector{Kind: v1.KindOrgConnection},
	}}
	return w
}

func (w *parentWorld) binding() *v1.GroupRoleBinding { return w.parent.(*v1.GroupRoleBinding) }

func (w *parentWorld) setMembers(usernames ...string) {
	group := &v1.OrgGroup{ObjectMeta: objectMeta("support")}
	for _, username := range usernames {
		group.Spec.Members = append(group.Spec.Members, v1.GroupMember{UserSelector: v1.UserSelector{Username: username}})
	}
	w.index.Put(group)
}

func (w *parentWorld) reconcile() {
	if w.state, w.result = engine.NextParent(w.state, w.ParentInput, plan.NewParent(w.parent)); w.result.Object != nil {
		w.parent = w.result.Object
	}
}

func (w *parentWorld) store(child plan.Object) {
	w.version++
	child.SetResourceVersion(strconv.Itoa(w.version))
	w.index.Put(child)
}

// sync reconciles, carries out the writes, and reconciles again.
func (w *parentWorld) sync() {
	w.reconcile()
	for _, child := range w.result.Writes {
		object := child.Object.DeepCopyObject().(plan.Object)
		if w.state.Record(child, plan.Condition{}, w.Now); child.Action == plan.DeleteChild {
			object.SetDeletionTimestamp(new(metav1.NewTime(w.Now)))
			object.SetGeneration(object.GetGeneration() + 1)
		}
		w.store(object)
	}
	w.reconcile()
}

// report gives the children of a member, or of all for "", a Ready reason on the connections.
func (w *parentWorld) report(reason, member string, connections ...string) {
	for _, child := range w.index.Children(plan.KeyOf(w.parent)) {
		binding, isBinding := child.(*v1.UserRoleBinding)
		if (member == "" || isBinding && binding.Spec.User.Username == member) && (connections == nil || connections[0] == child.GetConnectionRef().Name) {
			reported := child.DeepCopyObject().(plan.Object)
			reported.Progress().Conditions = []metav1.Condition{{Type: v1.ConditionReady, Reason: reason, Message: "its own", ObservedGeneration: child.GetGeneration()}}
			reported.Progress().LastHandledReconcileAt = child.GetAnnotations()[v1.AnnotationReconcileAt]
			w.store(reported)
		}
	}
	w.reconcile()
}

func (w *parentWorld) allSynced() {
	w.sync()
	w.report(v1.ReasonSynced, "")
}

var _ = DescribeTable("A GroupRoleBinding whose children were all Synced", func(reason, message string, ready int, change func(*parentWorld)) {
	w := newParentWorld()
	w.allSynced()
	change(w)
	Expect(plan.ReadyOf(w.parent).Reason).To(Equal(reason))
	Expect(plan.ReadyOf(w.parent).Message).To(ContainSubstring(message))
	Expect(w.binding().Status.Ready).To(HaveValue(BeEquivalentTo(ready)))
},
	Entry("is Synced", v1.ReasonSynced, "every member", 2, func(*parentWorld) {}),
	Entry("is not Ready from the moment that someone joins", v1.ReasonProgressing, `not ready: "kim"`, 2, func(w *parentWorld) {
		w.setMembers("jane", "sam", "kim")
		w.reconcile()
	}),
	Entry("or leaves", v1.ReasonProgressing, `not yet removed: "sam"`, 1, func(w *parentWorld) {
		w.setMembers("jane")
		w.reconcile()
	}),
	Entry("or the role changes", v1.ReasonProgressing, "being updated", 0, func(w *parentWorld) {
		w.binding().Spec.RoleRef.Name = "dns_manager"
		w.reconcile()
	}),
	Entry("shows what the brake holds", v1.ReasonRevocationHeld, `not yet removed: "jane", "sam"`, 0, func(w *parentWorld) {
		w.setMembers()
		w.sync()
		w.report(v1.ReasonRevocationHeld, "sam")
	}),
	Entry("takes the reason of the worst child", v1.ReasonConflict, `not ready: "jane", "sam"; for "sam" on "zeta": its own`, 0, func(w *parentWorld) {
		w.report(v1.ReasonUserNotFound, "jane")
		w.report(v1.ReasonConflict, "sam", "zeta")
	}),
	Entry("names whom it skips everywhere", v1.ReasonSynced, `any connection: "sam"`, 1, func(w *parentWorld) {
		w.binding().Spec.MissingUsers = v1.MissingUsersSkip
		w.report(v1.ReasonSkipped, "jane", "acme")
		w.report(v1.ReasonSkipped, "sam")
	}),
	Entry("does not count a skipped child once it is to wait", v1.ReasonProgressing, `"sam"`, 1, func(w *parentWorld) { w.report(v1.ReasonSkipped, "sam") }),
	Entry("is Observed if it observes", v1.ReasonObserved, "", 2, func(w *parentWorld) {
		w.binding().Spec.Management = v1.ManagementObserve
		w.allSynced()
	}),
	Entry("is not Ready from its expiry until the children have ended", v1.ReasonProgressing, "", 0, func(w *parentWorld) {
		w.binding().Spec.ExpiresAt = new(metav1.NewTime(w.Now.Add(time.Hour)))
		w.allSynced()
		w.Now = w.result.Requeue.At
		w.reconcile()
	}),
	Entry("stays Expired when others join", v1.ReasonExpired, "2030-01-15T12:00:00Z", 1, func(w *parentWorld) {
		w.binding().Spec.ExpiresAt = new(metav1.NewTime(w.Now))
		w.sync()
		w.report(v1.ReasonExpired, "")
		for _, child := range w.index.Children(plan.KeyOf(w.parent)) {
			w.index.Remove(plan.KeyOf(child))
		}
		w.setMembers("kim")
		w.sync()
	}),
)

var _ = Describe("A parent", func() {
	var w *parentWorld
	BeforeEach(func() { w = newParentWorld() })

	It("names a member whose scheduled access will fail", func() {
		w.allSynced()
		child := w.index.Children(plan.KeyOf(w.parent))[0].DeepCopyObject().(*v1.UserRoleBinding)
		child.Spec.NotBefore = new(metav1.NewTime(w.Now.Add(time.Hour)))
		w.binding().Spec.NotBefore = child.Spec.NotBefore
		w.sync()
		w.report(v1.ReasonScheduled, "")
		child = w.index.Get(plan.KeyOf(child)).DeepCopyObject().(*v1.UserRoleBinding)
		child.Status.StartProblem = "there is no such account"
		w.store(child)
		w.Now = w.Now.Add(time.Minute)
		w.reconcile()
		Expect(w.result.Ready.Message).To(ContainSubstring(`will fail to start for "` + child.Spec.User.Username + `";`))
	})

	It("is not Ready if its selector chooses nothing", func() {
		w.binding().Spec.ConnectionSelector.MatchLabels = map[string]string{"tier": "custmer"}
		w.sync()
		Expect(w.result.Ready.Reason).To(Equal(v1.ReasonConnectionNotReady))
	})

	It("shows no counts while its members are not known", func() {
		w.allSynced()
		w.binding().Spec.GroupRef.Name = "other"
		w.reconcile()
		Expect(w.result.Ready.Reason).To(Equal(v1.ReasonGroupNotFound))
		Expect(w.binding().Status.Members).To(BeNil())
	})

	It("does not repeat a write that the cache has yet to show, nor go before it shows", func() {
		w.reconcile()
		for _, child := range w.result.Writes {
			w.state.Record(child, plan.Condition{}, w.Now)
		}
		w.reconcile()
		Expect(w.result.Writes).To(BeEmpty())
		w.parent.SetDeletionTimestamp(new(metav1.NewTime(w.Now)))
		w.reconcile()
		Expect(w.result.Rule).To(Equal("AwaitingLastChild"))
		w.Now = w.result.Requeue.At
		w.reconcile()
		Expect(w.result.Phase).To(Equal(engine.Released))
	})

	It("reports a write that failed, and tries it again ever more slowly while the others go ahead", func() {
		w.reconcile()
		failing := w.result.Writes[0]
		for _, seconds := range []int{1, 1, 2, 4, 8, 10, 10} {
			w.state.Record(failing, plan.Condition{Reason: v1.ReasonRejected, Message: "over quota"}, w.Now)
			w.sync()
			Expect(w.result.Ready.Message).To(HaveSuffix("over quota"))
			Expect(w.index.CountChildren(plan.KeyOf(w.parent))).To(Equal(3))
			w.Now = w.Now.Add(time.Duration(seconds)*time.Second - 1)
			w.reconcile()
			Expect(w.result.Writes).To(BeEmpty())
			w.Now = w.Now.Add(1)
			w.reconcile()
			Expect(w.result.Writes).To(HaveLen(1))
		}
	})

	It("saves mere progress only now and then, and a problem at once", func() {
		w.sync()
		w.report(v1.ReasonSynced, "jane")
		Expect(w.result.Object).To(BeNil())
		w.Now = w.result.Requeue.At
		w.reconcile()
		Expect(w.binding().Status.Ready).To(HaveValue(BeEquivalentTo(1)))
		w.report(v1.ReasonUserNotFound, "sam", "acme")
		Expect(w.binding().Status.NotReady[0]).To(HaveField("Reason", v1.ReasonUserNotFound))
	})

	It("answers reconcile-at once its children have", func() {
		w.allSynced()
		requestReconcile(w.parent)
		w.sync()
		Expect(w.parent.Progress().LastHandledReconcileAt).To(BeEmpty())
		w.report(v1.ReasonSynced, "")
		Expect(w.parent.Progress().LastHandledReconcileAt).To(Equal("now"))
	})

	It("waits for its children when it is deleted, unless its CRD goes", func() {
		w.allSynced()
		w.parent.SetDeletionTimestamp(new(metav1.NewTime(w.Now)))
		w.reconcile()
		Expect(w.result.Writes).To(HaveLen(4))
		Expect(w.result.Phase).NotTo(Equal(engine.Released))
		w.Uninstalling = true
		w.reconcile()
		Expect(w.result.Writes).To(BeEmpty())
		Expect(w.result.Phase).To(Equal(engine.Released))
	})

	It("counts connections if it is an OrgRoleSet", func() {
		w.parent = &v1.OrgRoleSet{ObjectMeta: objectMeta("oncall"), Spec: v1.OrgRoleSetSpec{
			ConnectionSelector: w.binding().Spec.ConnectionSelector, Template: v1.OrgRoleTemplate{Permissions: []string{"dns:read"}},
		}}
		w.allSynced()
		w.report(v1.ReasonConflict, "", "zeta")
		Expect(w.result.Ready.Message).To(Equal(`not ready: "zeta"; on "zeta": its own`))
		Expect(w.parent.(*v1.OrgRoleSet).Status.Ready).To(HaveValue(BeEquivalentTo(1)))
	})
})

var _ = It("An OrgGroup counts the members of nested groups, and none while one is missing", func() {
	w := newParentWorld()
	outer := plan.NewGroup(&v1.OrgGroup{ObjectMeta: objectMeta("all"), Spec: v1.OrgGroupSpec{Groups: []string{"support"}}})
	Expect(engine.NextGroup(w.index, outer, w.Now).Object.Status.Members).To(HaveValue(BeEquivalentTo(2)))
	w.index.Remove(plan.ObjectKey{Kind: v1.KindOrgGroup, Namespace: "team", Name: "support"})
	result := engine.NextGroup(w.index, outer, w.Now)
	Expect(result.Ready.Reason).To(Equal(v1.ReasonGroupNotFound))
	Expect(result.Object.Status.Members).To(BeNil())
})
