package engine_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/plan"
)

// failWrites has the write fail so many times, each time after its wait, and read back.
func failWrites(w *world, times int, err error) {
	for i := range times {
		if i > 0 {
			w.waitForRequeue()
		}
		w.write(err)
		w.listAndReconcile()
	}
}

func backingOff(reason, message string, wait time.Duration) want {
	return want{phase: engine.BackingOff, rule: "LastAttemptFailed", reason: reason, message: message, requeue: wait}
}

var _ = DescribeTable("After a write that failed or had no effect, a binding", objectCase,
	Entry("reads before it tries again, since the write may have landed", func(w *world) {
		aboutToGrant(w)
		w.write(outage)
	}, want{phase: engine.AwaitingReadBack, rule: "LastAttemptFailed", reason: v1.ReasonBackendUnavailable, work: "refresh jane", requeue: untilStalled}),

	Entry("is Synced if only the answer was lost", func(w *world) {
		aboutToGrant(w)
		w.setRoles("jane", "viewer")
		failWrites(w, 1, outage)
	}, inSync),

	Entry("doubles its wait during an outage", func(w *world) {
		aboutToGrant(w)
		failWrites(w, 3, outage)
	}, backingOff(v1.ReasonBackendUnavailable, `cannot grant role "viewer" to "jane": no answer`, time.Second)),

	Entry("waits no longer than an interval during an outage", func(w *world) {
		aboutToGrant(w)
		failWrites(w, 10, outage)
	}, backingOff(v1.ReasonBackendUnavailable, "", interval)),

	Entry("waits an hour after a refusal that only a person can fix", func(w *world) {
		aboutToGrant(w)
		failWrites(w, 1, refusal)
	}, backingOff(v1.ReasonForbidden, "not allowed", time.Hour)),

	Entry("says who holds what, if that role may not be replaced", func(w *world) {
		w.setRoles("jane", "dns_manager")
		aboutToGrant(w)
		failWrites(w, 1, refusal)
	}, backingOff(v1.ReasonForbidden, `"jane" holds role "dns_manager", which cannot be replaced with role "viewer": not allowed`, time.Hour)),

	Entry("waits an hour when single sign-on has taken over since the read", func(w *world) {
		aboutToGrant(w)
		failWrites(w, 1, backend.LastingError(backend.ManagedBySSO, "change it there"))
	}, backingOff(v1.ReasonManagedBySSO, "change it there", time.Hour)),

	Entry("ends that wait for a new credential", func(w *world) {
		aboutToGrant(w)
		failWrites(w, 1, refusal)
		w.facts.Health.Credential.Generation++
		w.reconcile()
	}, want{phase: engine.Writing, rule: "LastAttemptFailed", reason: v1.ReasonForbidden, work: "write jane"}),

	Entry("ends that wait for reconcile-at", func(w *world) {
		aboutToGrant(w)
		failWrites(w, 1, refusal)
		requestReconcile(w.object)
		w.reconcile()
	}, want{phase: engine.Writing, rule: "LastAttemptFailed", reason: v1.ReasonForbidden, work: "write jane"}),

	Entry("does not make a revocation wait for a refused grant", func(w *world) {
		aboutToGrant(w)
		failWrites(w, 1, refusal)
		w.setRoles("jane", "viewer")
		w.list()
		w.delete()
	}, revoking),

	Entry("asks for a whole listing when the backend misses what the snapshot has", func(w *world) {
		aboutToGrant(w)
		w.write(backend.Errorf(backend.NotFound, "no such role"))
		w.readUser("jane")
		w.reconcile()
	}, want{phase: engine.AwaitingReadBack, rule: "StillNotReady", reason: v1.ReasonProgressing, work: "refresh all"}),

	Entry("is Drifted if the backend ignored its grant", func(w *world) {
		aboutToGrant(w)
		failWrites(w, 1, nil)
	}, backingOff(v1.ReasonDrifted, "the backend accepted the request to grant", interval)),

	Entry("is NotRevoked if the backend ignored its revocation", func(w *world) {
		aboutToRevoke(w)
		failWrites(w, 1, nil)
	}, backingOff(v1.ReasonNotRevoked, `"jane" still holds role "viewer"`, interval)),

	Entry("does not count a job that found nothing to write", func(w *world) {
		aboutToGrant(w)
		w.state = engine.Record(w.state, w.ended(engine.Outcome{WriteJob: true}))
		w.reconcile()
	}, granting),
)

// readBackFails has the revocation get that answer, and the reads after it fail.
func readBackFails(w *world, answer error, times int) {
	w.failListings()
	w.write(answer)
	for i := range times {
		if i > 0 {
			w.waitForRequeue()
		}
		w.failRead(outage)
	}
}

var _ = DescribeTable("A read that fails", objectCase,
	Entry("has a wait of its own, which doubles", func(w *world) {
		aboutToRevoke(w)
		readBackFails(w, nil, 2)
	}, backingOff(v1.ReasonBackendUnavailable, "cannot read the account: no answer", 500*time.Millisecond)),

	Entry("is not submitted again while its retry runs", func(w *world) {
		aboutToRevoke(w)
		readBackFails(w, nil, 1)
		w.waitForRequeue()
		w.facts.Running = w.result.Job
		w.reconcile()
	}, want{phase: engine.AwaitingReadBack, rule: "ConnectionNotUsable", reason: v1.ReasonBackendUnavailable, requeue: untilStalled - 250*time.Millisecond}),

	Entry("does not reset the wait after a write that had no effect", func(w *world) {
		aboutToRevoke(w)
		readBackFails(w, nil, 1)
		w.pass(time.Second)
		w.listAndReconcile()
	}, backingOff(v1.ReasonNotRevoked, "the backend accepted the revocation", interval-time.Second)),

	Entry("does not reset the count of a write's tries", func(w *world) {
		aboutToRevoke(w)
		failWrites(w, 2, outage)
		w.waitForRequeue()
		readBackFails(w, outage, 1)
		w.listAndReconcile()
		w.waitForRequeue()
		failWrites(w, 1, outage)
	}, backingOff(v1.ReasonBackendUnavailable, "cannot revoke", 2*time.Second)),
)

var _ = DescribeTable("A backend's failure becomes a reason",
	func(kind backend.ErrorKind, reason string) {
		w := newWorld()
		aboutToGrant(w)
		failWrites(w, 1, backend.Errorf(kind, "no"))
		Expect(w.result.Ready.Reason).To(Equal(reason))
	},
	EntryDescription("%s becomes %s"),
	Entry(nil, backend.Throttled, v1.ReasonBackendUnavailable),
	Entry(nil, backend.Unauthorized, v1.ReasonUnauthorized),
	Entry(nil, backend.WrongOrganization, v1.ReasonWrongOrganization),
	Entry(nil, backend.Taken, v1.ReasonConflict),
	Entry(nil, backend.BuiltIn, v1.ReasonBuiltInRole),
	Entry(nil, backend.Protected, v1.ReasonProtected),
	Entry(nil, backend.Rejected, v1.ReasonRejected),
	Entry(nil, backend.NotFound, v1.ReasonRejected),
	Entry(nil, backend.Unsupported, v1.ReasonUnsupported),
)

var _ = DescribeTable("Backoff",
	func(earlierFailures int, jitter float64, wait time.Duration) {
		Expect(engine.Backoff(earlierFailures, time.Minute, jitter)).To(Equal(wait))
	},
	Entry("begins at a quarter of a second", 0, 0.0, 250*time.Millisecond),
	Entry("doubles with each failure", 4, 0.0, 4*time.Second),
	Entry("stops at the limit, and does not overflow", 1000, 0.0, time.Minute),
	Entry("loses at most a quarter to jitter", 1000, 1.0, 45*time.Second),
)

func syncedRole(w *world) {
	w.create(&v1.OrgRole{ObjectMeta: objectMeta("support"), Spec: v1.OrgRoleSpec{
		ConnectionRef: viaDefault, Permissions: []string{"dns:manage"}, Adoption: v1.AdoptionNever,
	}})
	writeRole(w, "dns:manage")
}

// writeRole runs the write job. Whatever is sent, the backend stores these permissions and answers so.
func writeRole(w *world, permissions ...string) {
	stored := w.stepNow().Role
	stored.Permissions = permissions
	w.roles[stored.Name] = stored
	w.finishWrite(engine.Outcome{Stored: &stored})
	w.listAndReconcile()
}

func editedRole(w *world) {
	syncedRole(w)
	role := w.object.(*v1.OrgRole)
	role.Spec.Permissions = []string{"domains:manage"}
	role.Generation++
	w.reconcile()
}

func deletedRole(w *world, policy v1.DeletionPolicy) {
	w.object.(*v1.OrgRole).Spec.DeletionPolicy = policy
	w.delete()
}

var _ = DescribeTable("An OrgRole", objectCase,
	Entry("is Synced once a read shows what it created", syncedRole, inSync),

	Entry("does not take edits of a role that it includes for drift", func(w *world) {
		w.included = &v1.OrgRole{ObjectMeta: objectMeta("base"), Spec: v1.OrgRoleSpec{ConnectionRef: viaDefault, Permissions: []string{"dns:read"}}}
		w.create(&v1.OrgRole{ObjectMeta: objectMeta("support"), Spec: v1.OrgRoleSpec{
			ConnectionRef: viaDefault, Includes: []string{"base"}, Adoption: v1.AdoptionNever,
		}})
		writeRole(w, "dns:read")
		for _, permission := range []string{"domains:read", "dns:read", "domains:read", "dns:read"} {
			w.included.Spec.Permissions = []string{permission}
			w.reconcile()
			Expect(w.result.Prior).To(Equal(plan.NotYetSynced))
			writeRole(w, permission)
		}
	}, inSync),

	Entry("waits an hour if the backend stores something other than it is sent", func(w *world) {
		editedRole(w)
		writeRole(w, "domains:manage", "billing:read")
		writeRole(w, "domains:manage", "billing:read")
	}, backingOff(v1.ReasonDrifted, "change the spec to match", time.Hour)),

	Entry("repeats an ignored update each interval at first, and then less often", func(w *world) {
		editedRole(w)
		for range 3 {
			writeRole(w, "dns:manage")
			w.expect(backingOff(v1.ReasonDrifted, "it is tried again", interval))
			w.waitForRequeue()
		}
		writeRole(w, "dns:manage")
	}, backingOff(v1.ReasonDrifted, "it is tried again", 2*interval)),

	Entry("is NotDeleted if the backend ignored its deletion", func(w *world) {
		syncedRole(w)
		deletedRole(w, v1.DeletionPolicyDelete)
		w.listAndReconcile()
		failWrites(w, 1, nil)
	}, backingOff(v1.ReasonNotDeleted, "but still has it", interval)),

	Entry("blames API keys if the backend says that a role without holders is in use", func(w *world) {
		syncedRole(w)
		deletedRole(w, v1.DeletionPolicyDelete)
		w.listAndReconcile()
		failWrites(w, 1, &backend.Error{Kind: backend.InUse, Holders: 2})
	}, backingOff(v1.ReasonRoleInUse, "2 API keys", interval)),

	Entry("asks for its own listing each interval while its deletion waits on a halted connection", func(w *world) {
		syncedRole(w)
		w.setRoles("jane", "support")
		w.facts.Health.Halt = halt
		deletedRole(w, v1.DeletionPolicyDelete)
		w.listAndReconcile()
		w.expect(want{phase: engine.Settled, rule: "PlanDecided", reason: v1.ReasonRoleInUse, requeue: interval})
		w.waitForRequeue()
	}, want{phase: engine.AwaitingRead, rule: "StillNotReady", reason: v1.ReasonRoleInUse, work: "refresh all"}),

	Entry("tries to remove its mark when it is orphaned", func(w *world) {
		syncedRole(w)
		deletedRole(w, v1.DeletionPolicyOrphan)
		Expect(w.stepNow().Role.Mark).To(BeEmpty())
	}, want{phase: engine.Writing, rule: "PlanDecided", reason: v1.ReasonProgressing, work: "write support", requeue: 10 * time.Second}),
)

var _ = DescribeTable("An orphaned OrgRole is released with its mark in place",
	func(history func(*world)) {
		w := newWorld()
		syncedRole(w)
		deletedRole(w, v1.DeletionPolicyOrphan)
		history(w)
		Expect(w.result.Phase).To(Equal(engine.Released))
	},
	Entry("after ten seconds", (*world).waitForRequeue),
	Entry("as soon as the write fails", func(w *world) { w.write(outage) }),
)

var _ = DescribeTable("An OrgUser remembers whether its create may have landed",
	func(answer error, mayHaveCreated bool) {
		w := newWorld()
		w.create(&v1.OrgUser{ObjectMeta: objectMeta("kim"), Spec: v1.OrgUserSpec{
			ConnectionRef: viaDefault, Username: "kim", Email: "kim@example.com", FirstName: "Kim", LastName: "Park",
		}})
		w.listAndReconcile()
		w.write(answer)
		Expect(w.state.Memory(w.input()).MayHaveCreated).To(Equal(mayHaveCreated))
		Expect(engine.NewState(w.object).Memory(w.input()).MayHaveCreated).To(BeTrue(), "after a restart only the claim is known")
	},
	Entry("yes if it was accepted", nil, true),
	Entry("yes if the answer was lost", outage, true),
	Entry("no if the name was taken", backend.Errorf(backend.Taken, "taken"), false),
)
