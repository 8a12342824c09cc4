package engine_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// Each function here brings Jane's binding to one point of its life, for a case to go on from.

func newBinding(w *world) {
	w.create(&v1.UserRoleBinding{ObjectMeta: objectMeta("jane-viewer"), Spec: v1.UserRoleBindingSpec{
		ConnectionRef: viaDefault, User: v1.UserSelector{Username: "jane"}, RoleRef: v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: "viewer"},
	}})
}

func aboutToGrant(w *world) {
	newBinding(w)
	w.listAndReconcile()
}

func grant(w *world) {
	w.write(nil)
	w.setRoles("jane", "viewer")
	w.listAndReconcile()
}

func synced(w *world) {
	aboutToGrant(w)
	grant(w)
}

func aboutToRevoke(w *world) {
	synced(w)
	w.delete()
}

func revoke(w *world) {
	w.write(nil)
	w.setRoles("jane")
	w.readUser("jane")
	w.reconcile()
}

// sentAndUnseen deletes the binding after a grant with this answer, which no read shows.
func sentAndUnseen(w *world, answer error) {
	aboutToGrant(w)
	w.write(answer)
	w.listAndReconcile()
	w.delete()
}

func expiresInAnHour(w *world) {
	newBinding(w)
	w.binding().Spec.ExpiresAt = new(metav1.NewTime(w.facts.Now.Add(time.Hour)))
	w.listAndReconcile()
	grant(w)
}

func expired(w *world) {
	expiresInAnHour(w)
	w.waitForRequeue()
	revoke(w)
}

// undone has someone take the role away so many times, and repairs all but the last.
func undone(w *world, times int) {
	synced(w)
	for i := range times {
		if i > 0 {
			grant(w)
		}
		w.setRoles("jane")
		w.listAndReconcile()
	}
}

func (w *world) binding() *v1.UserRoleBinding { return w.object.(*v1.UserRoleBinding) }

func (w *world) savedReady() *metav1.Condition {
	return meta.FindStatusCondition(w.object.Progress().Conditions, v1.ConditionReady)
}

// objectCase plays a history, and checks what its last call of Next came to.
func objectCase(history func(*world), wanted want) {
	w := newWorld()
	history(w)
	w.expect(wanted)
}

var (
	inSync      = want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonSynced}
	granting    = want{phase: engine.Writing, rule: "PlanDecided", reason: v1.ReasonProgressing, message: "working to grant", work: "write jane"}
	readingJane = want{phase: engine.AwaitingRead, rule: "ReadingBackend", reason: v1.ReasonProgressing, work: "read jane"}
	settling    = want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonProgressing, message: "yet to show", requeue: engine.SettleTime}
	revoking    = want{phase: engine.Writing, rule: "PlanDecided", reason: v1.ReasonProgressing, message: "working to revoke", work: "write jane"}
)

var _ = DescribeTable("A new binding", objectCase,
	Entry("waits for a listing that is newer than its spec, with no status yet", func(w *world) {
		newBinding(w)
		Expect(w.result.Object).To(BeNil())
	}, want{phase: engine.AwaitingRead, rule: "TooNewForStatus", work: "refresh all", requeue: 5 * time.Second}),

	Entry("says that it is reading once that takes a while, and claims nothing", func(w *world) {
		newBinding(w)
		w.waitForRequeue()
		Expect(w.binding().Status.Claim).To(BeZero())
	}, want{phase: engine.AwaitingRead, rule: "ReadingBackend", reason: v1.ReasonProgressing, message: "reading the backend", work: "refresh all"}),

	Entry("goes without a status for longer during an import", func(w *world) {
		w.facts.Importing = true
		newBinding(w)
		w.pass(time.Minute)
		w.reconcile()
	}, want{phase: engine.AwaitingRead, rule: "TooNewForStatus", work: "refresh all", requeue: 5 * time.Second}),

	Entry("gets a status after two minutes of an import", func(w *world) {
		w.facts.Importing = true
		newBinding(w)
		w.pass(2 * time.Minute)
		w.reconcile()
	}, want{phase: engine.AwaitingRead, rule: "ReadingBackend", reason: v1.ReasonProgressing, work: "refresh all"}),

	Entry("claims the role and asks for the write once the listing is there", func(w *world) {
		aboutToGrant(w)
		Expect(w.binding().Status.Claim.Roles).To(ConsistOf("viewer"))
		Expect(w.result.Urgent).To(BeFalse())
		Expect(w.result.Prior).To(Equal(plan.NotYetSynced))
	}, granting),

	Entry("asks for no second job while its write runs", func(w *world) {
		aboutToGrant(w)
		w.facts.Running = w.result.Job
		w.reconcile()
	}, want{phase: engine.Writing, rule: "StillNotReady", reason: v1.ReasonProgressing, message: "working to grant"}),

	Entry("does not take an accepted write for proof", func(w *world) {
		aboutToGrant(w)
		w.write(nil)
	}, want{phase: engine.AwaitingReadBack, rule: "StillNotReady", reason: v1.ReasonProgressing, message: "working to grant", work: "refresh jane"}),

	Entry("is Synced once a read shows the role", synced, inSync),

	Entry("settles on a refusal without being Ready", func(w *world) {
		delete(w.users, "jane")
		aboutToGrant(w)
	}, want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonUserNotFound, requeue: untilStalled}),

	Entry("writes nothing while it is suspended", func(w *world) {
		newBinding(w)
		w.binding().Spec.Suspend = true
		w.listAndReconcile()
		Expect(meta.IsStatusConditionTrue(w.binding().Status.Conditions, v1.ConditionSuspended)).To(BeTrue())
	}, want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonDrifted, message: "paused"}),
)

var _ = DescribeTable("A Synced binding", objectCase,
	Entry("needs no read of its own after a restart", func(w *world) {
		synced(w)
		w.create(w.object)
	}, inSync),

	Entry("stays Ready while it waits for the listing that reconcile-at asks for", func(w *world) {
		synced(w)
		requestReconcile(w.object)
		w.reconcile()
		Expect(w.result.ListNow).To(BeTrue())
		Expect(w.result.ReadPriority).To(Equal(plan.PriorityBackground))
		Expect(w.binding().Status.LastHandledReconcileAt).To(BeEmpty())
	}, want{phase: engine.AwaitingRead, rule: "PreviousStillHolds", reason: v1.ReasonSynced, work: "refresh jane"}),

	Entry("answers reconcile-at after that listing, and asks for no other", func(w *world) {
		synced(w)
		requestReconcile(w.object)
		w.reconcile()
		w.listAndReconcile()
		Expect(w.result.ListNow).To(BeFalse())
		Expect(w.binding().Status.LastHandledReconcileAt).To(Equal("now"))
	}, inSync),

	Entry("is not Ready for a new spec before a read", func(w *world) {
		synced(w)
		w.binding().Generation++
		w.reconcile()
	}, want{phase: engine.AwaitingRead, rule: "ReadingBackend", reason: v1.ReasonProgressing, work: "refresh jane"}),

	Entry("stops being Ready when a listing misses its user, and reads the account itself", func(w *world) {
		synced(w)
		delete(w.users, "jane")
		w.listAndReconcile()
	}, want{phase: engine.AwaitingRead, rule: "ReadingBackend", reason: v1.ReasonProgressing, work: "read jane"}),

	Entry("repairs drift, and is not Contested by two repairs that were undone", func(w *world) {
		undone(w, 3)
		Expect(w.result.Prior).To(Equal(plan.WasSynced))
	}, granting),

	Entry("still repairs drift after waiting for its role", func(w *world) {
		synced(w)
		viewer := w.roles["viewer"]
		delete(w.roles, "viewer")
		w.setRoles("jane")
		w.listAndReconcile()
		w.roles["viewer"] = viewer
		w.listAndReconcile()
		Expect(w.result.Prior).To(Equal(plan.WasSynced))
	}, granting),

	Entry("is Contested once three repairs were undone, and still repairs", func(w *world) { undone(w, 4) },
		want{phase: engine.Writing, rule: "RepairsKeepBeingUndone", reason: v1.ReasonContested, work: "write jane", requeue: 5 * interval}),

	Entry("stays Contested between repairs", func(w *world) {
		undone(w, 4)
		grant(w)
	}, want{phase: engine.Settled, rule: "RepairsKeepBeingUndone", reason: v1.ReasonContested, requeue: 5 * interval}),

	Entry("is Synced again after five quiet intervals", func(w *world) {
		undone(w, 4)
		grant(w)
		w.waitForRequeue()
	}, inSync),

	Entry("does not hide a refused repair behind Contested", func(w *world) {
		undone(w, 4)
		w.write(refusal)
		w.listAndReconcile()
	}, want{phase: engine.BackingOff, rule: "LastAttemptFailed", reason: v1.ReasonForbidden, requeue: 5 * interval}),
)

var _ = DescribeTable("A binding whose connection is in trouble", objectCase,
	Entry("names a connection that does not exist", func(w *world) {
		synced(w)
		w.connection = nil
		w.reconcile()
	}, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: v1.ReasonConnectionNotReady,
		message: `OrgConnection "default" does not exist in namespace "team"`, requeue: untilStalled}),

	Entry("stays Ready while the connection is starting", func(w *world) {
		synced(w)
		w.facts.Health = engine.Health{}
		w.create(w.object)
	}, want{phase: engine.ConnectionDown, rule: "PreviousStillHolds", reason: v1.ReasonSynced}),

	Entry("stays Ready through a short outage", func(w *world) {
		synced(w)
		w.failListings()
		w.reconcile()
	}, inSync),

	Entry("stays Ready on a halted connection while it needs no read or write", func(w *world) {
		synced(w)
		w.facts.Health.Halt = halt
		w.reconcile()
	}, inSync),

	Entry("is Stale after five intervals without a listing", func(w *world) {
		synced(w)
		w.goStale()
		w.reconcile()
		Expect(w.savedReady().Status).To(Equal(metav1.ConditionUnknown))
	}, want{phase: engine.Settled, rule: "SnapshotIsStale", reason: v1.ReasonStale}),

	Entry("is Stale also if there has been no listing since a restart", func(w *world) {
		synced(w)
		w.facts.Health = engine.Health{Stale: true}
		w.create(w.object)
	}, want{phase: engine.ConnectionDown, rule: "SnapshotIsStale", reason: v1.ReasonStale}),

	Entry("grants nothing on a stale snapshot", func(w *world) {
		aboutToGrant(w)
		w.facts.Health.Stale = true
		w.reconcile()
	}, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: v1.ReasonBackendUnavailable, message: "five intervals", requeue: untilStalled}),

	Entry("grants nothing on a halted connection, and says why", func(w *world) {
		aboutToGrant(w)
		w.facts.Health.Halt = halt
		w.reconcile()
	}, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: v1.ReasonConnectionNotReady, message: halt.Message, requeue: untilStalled}),

	Entry("reports an outage that keeps it from its first read", func(w *world) {
		w.failListings()
		newBinding(w)
	}, want{phase: engine.AwaitingRead, rule: "ConnectionNotUsable", reason: v1.ReasonBackendUnavailable, work: "refresh all", requeue: untilStalled}),

	Entry("keeps showing a problem that needs a person", func(w *world) {
		aboutToGrant(w)
		w.write(refusal)
		w.listAndReconcile()
		w.goStale()
		w.reconcile()
	}, want{phase: engine.ConnectionDown, rule: "PreviousStillHolds", reason: v1.ReasonForbidden}),

	Entry("does not decide on the snapshot of another organization", func(w *world) {
		newBinding(w)
		w.list()
		w.facts.Health.Organization.ID = "organization_2"
		w.waitForRequeue()
	}, want{phase: engine.ConnectionDown, rule: "ReadingBackend", reason: v1.ReasonProgressing}),
)

var _ = DescribeTable("A deleted binding", objectCase,
	Entry("revokes ahead of other work, once the brake has counted it", func(w *world) {
		aboutToRevoke(w)
		Expect(w.result.Revocations.Recent).To(HaveExactElements(HaveField("Count", int32(1))))
		Expect(w.result.Urgent).To(BeTrue())
		Expect(w.result.Job.Priority).To(Equal(plan.PriorityRevocation))
	}, revoking),

	Entry("is not counted twice if its status could not be saved", func(w *world) {
		synced(w)
		saved := w.object
		w.delete()
		w.object = saved
		w.reconcile()
		Expect(w.result.Revocations).To(BeNil())
	}, revoking),

	Entry("is not counted again for a person who has just lost another grant", func(w *world) {
		aboutToRevoke(w)
		revoke(w)
		aboutToRevoke(w)
		Expect(w.result.Revocations).To(BeNil())
	}, revoking),

	Entry("is held once the brake's count is used up", func(w *world) {
		w.connection.Status.Revocations.Recent = []v1.RevocationCount{{Minute: metav1.NewTime(w.facts.Now), Count: 1, UserIDs: []string{"sam"}}}
		aboutToRevoke(w)
		Expect(w.savedReady().Message).To(HaveSuffix("deletionPolicy: Orphan lets the object go and leaves the backend as it is"))
	}, want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonRevocationHeld}),

	Entry("is not released by the answer to its write", func(w *world) {
		aboutToRevoke(w)
		w.write(nil)
		Expect(w.result.ReadPriority).To(Equal(plan.PriorityRevocation))
	}, want{phase: engine.AwaitingReadBack, rule: "StillNotReady", reason: v1.ReasonProgressing, work: "refresh jane"}),

	Entry("is released once a read shows the role gone", func(w *world) {
		aboutToRevoke(w)
		revoke(w)
	}, want{phase: engine.Released, rule: "PlanDecided"}),

	Entry("is not released by a read that is older than the deletion", func(w *world) {
		synced(w)
		w.pass(engine.SettleTime)
		w.setRoles("jane")
		w.readUser("jane")
		w.delete()
	}, readingJane),

	Entry("is not released by a listing, however new", func(w *world) {
		synced(w)
		w.pass(engine.SettleTime)
		w.setRoles("jane")
		w.delete()
		w.listAndReconcile()
	}, want{phase: engine.AwaitingRead, rule: "StillNotReady", reason: v1.ReasonProgressing, work: "read jane"}),

	Entry("revokes what a slow direct read shows, although a later listing does not show it", func(w *world) {
		synced(w)
		w.pass(engine.SettleTime)
		granted := w.users["jane"]
		w.setRoles("jane")
		w.list()
		w.delete()
		began := org.NextSeq()
		w.list()
		w.snapshot.RecordUser("jane", &granted, began)
		w.reconcile()
	}, revoking),

	Entry("does not believe a direct read that may lag behind its grant", func(w *world) {
		synced(w)
		w.setRoles("jane")
		w.delete()
		w.readUser("jane")
		w.reconcile()
	}, settling),

	Entry("reads once more when the grant must have settled", func(w *world) {
		synced(w)
		w.setRoles("jane")
		w.delete()
		w.readUser("jane")
		w.reconcile()
		w.waitForRequeue()
	}, want{phase: engine.AwaitingRead, rule: "StillNotReady", reason: v1.ReasonProgressing, work: "read jane"}),

	Entry("revokes a grant that was sent and never seen", func(w *world) {
		sentAndUnseen(w, nil)
		Expect(w.stepNow().Unseen).To(BeTrue())
	}, revoking),

	Entry("revokes such a grant only once, and then waits in case it arrives late", func(w *world) {
		sentAndUnseen(w, outage)
		revoke(w)
	}, settling),

	Entry("revokes such a grant also after a restart", func(w *world) {
		sentAndUnseen(w, outage)
		w.state = engine.Resume(w.object, w.facts.Now)
		w.reconcile()
	}, revoking),

	Entry("does not revoke a grant that the backend refused", func(w *world) {
		sentAndUnseen(w, refusal)
		w.readUser("jane")
		w.reconcile()
	}, want{phase: engine.Released, rule: "PlanDecided"}),

	Entry("revokes on a stale snapshot", func(w *world) {
		synced(w)
		w.goStale()
		w.delete()
	}, revoking),

	Entry("revokes on a halted connection", func(w *world) {
		synced(w)
		w.facts.Health.Halt = halt
		w.delete()
	}, revoking),

	Entry("reads its user back by itself while listings fail", func(w *world) {
		aboutToRevoke(w)
		w.failListings()
		w.write(nil)
	}, want{phase: engine.AwaitingReadBack, rule: "ConnectionNotUsable", reason: v1.ReasonBackendUnavailable, work: "read jane", requeue: untilStalled}),

	Entry("says what is left behind when the credential is refused", func(w *world) {
		synced(w)
		w.facts.Health.Verified, w.facts.Health.Failure = false, *backend.Errorf(backend.Unauthorized, "bad key")
		w.delete()
		Expect(w.result.Urgent).To(BeTrue())
		Expect(w.savedReady().Message).To(ContainSubstring(plan.LeftBehind(w.object)))
	}, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: v1.ReasonConnectionNotReady, message: "bad key", requeue: untilStalled}),

	Entry("is released at once if it never claimed anything", func(w *world) {
		newBinding(w)
		w.delete()
	}, want{phase: engine.Released, rule: "NothingToCleanUp"}),

	Entry("is released with no write when its CRD is being deleted", func(w *world) {
		synced(w)
		w.facts.Uninstalling = true
		w.delete()
	}, want{phase: engine.Released, rule: "NothingToCleanUp"}),
)

var _ = DescribeTable("A temporary binding", objectCase,
	Entry("is requeued for its expiry", expiresInAnHour,
		want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonSynced, requeue: time.Hour}),

	Entry("revokes at its expiry, which is no repair and passes no brake", func(w *world) {
		expiresInAnHour(w)
		w.waitForRequeue()
		Expect(w.result.Prior).To(Equal(plan.NotYetSynced))
		Expect(w.result.Revocations).To(BeNil())
	}, revoking),

	Entry("stops being Ready if its access cannot be reached at its expiry", func(w *world) {
		expiresInAnHour(w)
		w.facts.Health = engine.Health{Failure: *outage}
		w.waitForRequeue()
	}, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: v1.ReasonConnectionNotReady, requeue: untilStalled}),

	Entry("is Expired once the role was seen gone, and notes that in status", func(w *world) {
		expired(w)
		Expect(w.binding().Status.ExpiredAt).To(Equal(w.binding().Spec.ExpiresAt))
	}, want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonExpired}),

	Entry("then leaves alone the same role when someone grants it by hand", func(w *world) {
		expired(w)
		w.setRoles("jane", "viewer")
		w.listAndReconcile()
	}, want{phase: engine.Settled, rule: "BindingExpired", reason: v1.ReasonExpired}),

	Entry("stays Expired without its connection", func(w *world) {
		expired(w)
		w.connection = nil
		w.reconcile()
	}, want{phase: engine.ConnectionDown, rule: "BindingExpired", reason: v1.ReasonExpired}),
)

var _ = DescribeTable("Just before its write, a job",
	func(meanwhile func(*world), writes bool) {
		w := newWorld()
		aboutToGrant(w)
		meanwhile(w)
		Expect(w.stepNow() != nil).To(Equal(writes))
	},
	Entry("goes ahead if nothing has changed", func(*world) {}, true),
	Entry("stops if the role is there by now", func(w *world) { w.setRoles("jane", "viewer"); w.list() }, false),
	Entry("stops if the spec has changed", func(w *world) { w.binding().Generation++ }, false),
	Entry("stops if the claim is not saved", func(w *world) { w.binding().Status.Claim = v1.GrantClaim{} }, false),
	Entry("stops if the connection is gone", func(w *world) { w.connection = nil }, false),
	Entry("stops if the snapshot is stale", (*world).goStale, false),
	Entry("stops a revocation that the brake has not counted", func(w *world) {
		grant(w)
		w.binding().DeletionTimestamp = new(metav1.NewTime(w.facts.Now))
	}, false),
)
