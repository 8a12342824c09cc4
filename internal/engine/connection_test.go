package engine_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// connectionCase plays a history, and checks what its last call of NextConnection came to.
func connectionCase(history func(*world), wanted want) {
	w := newWorld()
	history(w)
	w.expectConnection(wanted)
}

func (w *world) listAndReconcileConnection() {
	w.list()
	w.reconcileConnection()
}

// writeRevocation runs the job of the connection's only revocation, as write does for an object.
func (w *world) writeRevocation(answer error) {
	GinkgoHelper()
	Expect(w.connectionResult.Revocations).To(HaveLen(1))
	work := w.connectionResult.Revocations[0]
	Expect(describe(work.Work)).To(HavePrefix("write"))
	outcome := w.ended(engine.Outcome{Step: work.StepNow(w.input()), Sent: true, WriteJob: true, Err: answer})
	w.facts.Outcomes = map[engine.Revocation]*engine.Outcome{work.Revocation: &outcome}
	w.reconcileConnection()
}

var connected = want{phase: engine.Settled, rule: "Listed", reason: v1.ReasonConnected}

var _ = DescribeTable("A connection", connectionCase,
	Entry("says that it is reading before its first listing", func(w *world) {
		*w = *newUnlistedWorld()
		w.reconcileConnection()
	}, want{phase: engine.AwaitingRead, rule: "ReadingBackend", reason: v1.ReasonProgressing}),

	Entry("is not Connected until its organization is saved in status", func(w *world) {
		*w = *newUnlistedWorld()
		w.reconcileConnection()
		w.listAndReconcileConnection()
		Expect(w.connection.Status.Organization).To(Equal(organization.ID))
	}, want{phase: engine.AwaitingRead, rule: "PreviousStillHolds", reason: v1.ReasonProgressing}),

	Entry("is Connected after that", func(*world) {}, connected),

	Entry("stays Connected while it waits for the listing that reconcile-at asks for", func(w *world) {
		requestReconcile(w.connection)
		w.reconcileConnection()
		Expect(w.connectionResult.ListNow).To(BeTrue())
		Expect(w.connection.Status.LastHandledReconcileAt).To(BeEmpty())
	}, want{phase: engine.AwaitingRead, rule: "PreviousStillHolds", reason: v1.ReasonConnected, work: "refresh all"}),

	Entry("reports a listing that fails, which answers reconcile-at too", func(w *world) {
		requestReconcile(w.connection)
		w.failListings()
		w.reconcileConnection()
		Expect(w.connection.Status.LastHandledReconcileAt).To(Equal("now"))
	}, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: v1.ReasonBackendUnavailable, work: "refresh all", requeue: untilStalled}),

	Entry("says why it is halted", func(w *world) {
		w.facts.Health.Halt = halt
		w.reconcileConnection()
	}, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: halt.Reason, message: halt.Message, requeue: untilStalled}),

	Entry("names what keeps it from being deleted, before any other problem", func(w *world) {
		w.facts.UsedBy, w.facts.FirstUsedBy = 2, plan.ObjectKey{Kind: v1.KindOrgRole, Namespace: "team", Name: "support"}
		w.failListings()
		w.reconcileConnection()
	}, want{phase: engine.ConnectionDown, rule: "StillInUse", reason: v1.ReasonConnectionInUse, message: "2, among them OrgRole team/support"}),
)

func blockJane(w *world) {
	w.setRoles("jane", "viewer")
	w.connection.Spec.BlockedUsers = []string{"jane"}
	w.listAndReconcileConnection()
}

func janeIsBlocked(w *world) {
	blockJane(w)
	w.writeRevocation(nil)
	w.setRoles("jane")
	w.readUser("jane")
	w.reconcileConnection()
}

func blockIsRefused(w *world) {
	blockJane(w)
	w.writeRevocation(refusal)
	w.listAndReconcileConnection()
}

var _ = DescribeTable("A blocked user",
	func(history func(*world), state any, wanted want) {
		w := newWorld()
		history(w)
		w.expectConnection(wanted)
		Expect(w.connection.Status.BlockedUsers).To(HaveExactElements(HaveField("State", state)))
	},
	Entry("loses their role", blockJane, v1.BlockPending,
		want{phase: engine.Writing, rule: "RevocationOutstanding", reason: v1.ReasonProgressing, message: "working to block", work: "write jane"}),

	Entry("is not confirmed by the answer to the write", func(w *world) {
		blockJane(w)
		w.writeRevocation(nil)
	}, v1.BlockPending, want{phase: engine.AwaitingReadBack, rule: "RevocationOutstanding", reason: v1.ReasonProgressing, work: "refresh jane"}),

	Entry("is confirmed by a read", janeIsBlocked, v1.BlockRevoked, connected),

	Entry("stays confirmed while a new listing is awaited", func(w *world) {
		janeIsBlocked(w)
		requestReconcile(w.connection)
		w.reconcileConnection()
	}, v1.BlockRevoked, want{phase: engine.AwaitingRead, rule: "PreviousStillHolds", reason: v1.ReasonConnected, work: "refresh all, read jane"}),

	Entry("is no longer confirmed once the snapshot is stale", func(w *world) {
		janeIsBlocked(w)
		w.facts.Health.Stale = true
		w.reconcileConnection()
	}, v1.BlockPending, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: v1.ReasonStale}),

	Entry("is reported if the backend refuses", blockIsRefused, v1.BlockNotRevoked,
		want{phase: engine.BackingOff, rule: "RevocationOutstanding", reason: v1.ReasonNotRevoked, message: "a blocked user still has access", requeue: time.Hour}),

	Entry("does not hide that the brake holds other revocations", func(w *world) {
		w.facts.Held = 1
		blockIsRefused(w)
	}, v1.BlockNotRevoked, want{
		phase: engine.BackingOff, rule: "RevocationOutstanding", reason: v1.ReasonNotRevoked, message: v1.ReasonRevocationHeld, requeue: time.Hour,
	}),

	Entry("stays reported, and is not written to, once the connection is halted", func(w *world) {
		blockIsRefused(w)
		w.facts.Health.Halt = halt
		w.reconcileConnection()
		Expect(engine.Revocation{UserID: "jane"}.StepNow(w.input())).To(BeNil())
	}, v1.BlockNotRevoked, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: halt.Reason, requeue: untilStalled}),

	Entry("is not called missing on a listing that is older than the spec", func(w *world) {
		w.connection.Spec.BlockedUsers = []string{"nobody"}
		w.connection.Generation++
		w.reconcileConnection()
	}, v1.BlockPending, want{phase: engine.AwaitingRead, rule: "RevocationOutstanding", reason: v1.ReasonProgressing, work: "refresh all"}),

	Entry("is called missing on a newer one", func(w *world) {
		w.connection.Spec.BlockedUsers = []string{"nobody"}
		w.listAndReconcileConnection()
	}, v1.BlockNotFound, connected),
)

// grantByHand gives the users a role on a connection that revokes at most 5 such grants, after an hour.
func grantByHand(w *world, users ...string) {
	w.connection.Spec.UnmanagedGrants = v1.UnmanagedGrantsRevoke
	for _, user := range users {
		w.setRoles(user, "viewer")
	}
	w.listAndReconcileConnection()
}

func graceIsOver(w *world) {
	grantByHand(w, "jane")
	w.pass(time.Hour)
	w.reconcileConnection()
}

func threeNearlyDueAndFourNew(w *world) {
	grantByHand(w, "a", "b", "c")
	w.pass(59 * time.Minute)
	grantByHand(w, "d", "e", "f", "g")
}

func inGracePeriod(left time.Duration) want {
	return want{phase: engine.Settled, rule: "Listed", reason: v1.ReasonConnected, requeue: left}
}

func sevenAreHeld(requeue time.Duration) want {
	return want{phase: engine.Settled, rule: "RevocationOutstanding", reason: v1.ReasonRevocationHeld, message: "7 unmanaged grants", requeue: requeue}
}

var revokingUnmanaged = want{phase: engine.Writing, rule: "Listed", reason: v1.ReasonConnected, work: "write jane"}

var _ = DescribeTable("An unmanaged grant", connectionCase,
	Entry("is only reported by default", func(w *world) {
		w.setRoles("jane", "viewer")
		w.facts.GracePeriodOver = true
		w.listAndReconcileConnection()
		Expect(w.connection.Status.UnmanagedGrants.Items).To(ConsistOf(v1.Grant{User: "jane", Role: "viewer"}))
	}, connected),

	Entry("is left alone during its grace period", func(w *world) { grantByHand(w, "jane") }, inGracePeriod(time.Hour)),

	Entry("is revoked after that", graceIsOver, revokingUnmanaged),

	Entry("is due at once in a dry run that looks ahead", func(w *world) {
		w.facts.GracePeriodOver = true
		grantByHand(w, "jane")
	}, revokingUnmanaged),

	Entry("keeps its grace period when its user is renamed", func(w *world) {
		grantByHand(w, "jane")
		w.pass(40 * time.Minute)
		renamed := w.users["jane"]
		renamed.Username = "jane.smith"
		w.users["jane"] = renamed
		w.listAndReconcileConnection()
		Expect(w.connection.Status.UnmanagedGrants.Items).To(ConsistOf(HaveField("User", "jane.smith")))
	}, inGracePeriod(20*time.Minute)),

	Entry("gets a new grace period if it was gone in between", func(w *world) {
		grantByHand(w, "jane")
		w.pass(40 * time.Minute)
		w.setRoles("jane")
		w.listAndReconcileConnection()
		grantByHand(w, "jane")
	}, inGracePeriod(time.Hour)),

	Entry("gets a new grace period after a CRD was missing", func(w *world) {
		w.facts.Uninstalling = true
		graceIsOver(w)
		w.facts.Uninstalling = false
		w.reconcileConnection()
	}, inGracePeriod(time.Hour)),

	Entry("is not revoked until the CRDs are known to be there", func(w *world) {
		w.facts.CRDsPresent = false
		graceIsOver(w)
	}, connected),

	Entry("is not revoked while the connection is suspended", func(w *world) {
		w.connection.Spec.Suspend = true
		graceIsOver(w)
	}, connected),

	Entry("is not revoked while listings fail", func(w *world) {
		graceIsOver(w)
		w.failListings()
		w.reconcileConnection()
	}, want{phase: engine.ConnectionDown, rule: "ConnectionNotUsable", reason: v1.ReasonBackendUnavailable, requeue: untilStalled}),

	Entry("is reported if the backend ignores the revocation, also during the retry", func(w *world) {
		graceIsOver(w)
		w.writeRevocation(nil)
		w.listAndReconcileConnection()
		w.expectConnection(want{phase: engine.BackingOff, rule: "RevocationOutstanding", reason: v1.ReasonNotRevoked, requeue: interval})
		w.pass(interval)
		w.reconcileConnection()
		w.writeRevocation(nil)
	}, want{phase: engine.AwaitingReadBack, rule: "RevocationOutstanding", reason: v1.ReasonNotRevoked, message: "still live", work: "refresh jane", requeue: time.Hour}),

	Entry("is revoked along with others up to the limit", func(w *world) {
		grantByHand(w, "a", "b", "c", "d")
		graceIsOver(w)
	}, want{phase: engine.Writing, rule: "Listed", reason: v1.ReasonConnected, work: "write a, write b, write c, write d, write jane"}),

	Entry("is held when it falls due, if newer grants bring the number over the limit", func(w *world) {
		threeNearlyDueAndFourNew(w)
		w.pass(time.Minute)
		w.reconcileConnection()
	}, sevenAreHeld(59*time.Minute)),

	Entry("is still held when the newer grants fall due", func(w *world) {
		threeNearlyDueAndFourNew(w)
		w.pass(time.Hour)
		w.reconcileConnection()
	}, sevenAreHeld(0)),

	Entry("is held likewise in a dry run that looks ahead", func(w *world) {
		threeNearlyDueAndFourNew(w)
		w.facts.GracePeriodOver = true
		w.reconcileConnection()
	}, sevenAreHeld(0)),
)
