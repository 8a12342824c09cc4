package engine_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

var ourConnection = plan.ConnectionKey{Namespace: "team", Name: "default"}

// reconcileBlock reconciles the connection and then the block. others are connections that have yet to report.
func (w *world) reconcileBlock(others ...plan.ConnectionKey) {
	w.reconcileConnection()
	reports := map[plan.ConnectionKey]engine.BlockReport{ourConnection: w.connectionResult.Blocks[plan.KeyOf(w.block)]}
	for _, other := range others {
		reports[other] = engine.BlockReport{}
	}
	w.block = engine.NextBlock(plan.NewBlock(w.block), reports, w.facts.Now).Object.(*v1.UserBlock)
}

func (w *world) createBlock(users ...v1.UserSelector) {
	w.block = &v1.UserBlock{ObjectMeta: objectMeta("leaver"), Spec: v1.UserBlockSpec{Users: users}}
	w.reconcileBlock()
}

func (w *world) listAndReconcileBlock() {
	w.list()
	w.reconcileBlock()
}

func (w *world) revokeJane() {
	w.writeRevocation(nil)
	w.setRoles("jane")
	w.readUser("jane")
	w.listAndReconcileBlock()
}

func blockByID(w *world) {
	w.setRoles("jane", "viewer")
	w.list()
	w.createBlock(v1.UserSelector{ID: "jane"})
}

func blockIsDone(w *world) {
	blockByID(w)
	w.revokeJane()
}

func janeIsDeleted(w *world) {
	delete(w.users, "jane")
	w.list()
	w.snapshot.RecordUser("jane", nil, org.NextSeq())
}

func (w *world) addJaneAgain() {
	w.users["2"] = backend.User{ID: "2", Profile: backend.Profile{Username: "jane"}, Roles: []string{"viewer"}}
}

var _ = DescribeTable("A block",
	func(history func(*world), reason, message string, states ...v1.AccessState) {
		w := newWorld()
		history(w)
		Expect(plan.ReadyOf(w.block)).To(And(HaveField("Reason", reason), HaveField("Message", ContainSubstring(message))))
		var got []v1.AccessState
		for _, entry := range w.block.Status.Organizations {
			got = append(got, entry.State)
		}
		Expect(got).To(Equal(states))
	},
	Entry("says what remains while it works", func(w *world) {
		blockByID(w)
		Expect(w.block.Status.Organizations[0].Remaining).To(ConsistOf("role viewer"))
		Expect(plan.KeyOf(w.connectionResult.Revocations[0].By).Kind).To(Equal(v1.KindUserBlock))
	}, v1.ReasonProgressing, "team/default", v1.AccessPending),

	Entry("says what it ended, and when", func(w *world) {
		blockIsDone(w)
		ended := w.facts.Now
		w.pass(time.Hour)
		w.listAndReconcileBlock()
		Expect(w.block.Status.Organizations[0]).To(And(
			HaveField("Account", "jane"), HaveField("Ended", ConsistOf("role viewer")), HaveField("Remaining", BeEmpty()),
			HaveField("EndedAt.Time", ended), HaveField("Since.Time", ended)))
	}, v1.ReasonSynced, "accounts blocked: 1", v1.AccessRevoked),

	Entry("waits for a listing newer than itself, which may show a second account", func(w *world) {
		w.createBlock(v1.UserSelector{Username: "jane"})
		w.readUser("jane")
		w.reconcileBlock()
		Expect(describe(engine.Work{SharedReads: w.connectionResult.SharedReads})).To(Equal("refresh all"))
	}, v1.ReasonProgressing, "", v1.AccessPending),

	Entry("does so too if its status was written before the connection saw it", func(w *world) {
		block := &v1.UserBlock{ObjectMeta: objectMeta("leaver"), Spec: v1.UserBlockSpec{Users: []v1.UserSelector{{Username: "sam"}}}}
		w.block = engine.NextBlock(plan.NewBlock(block), map[plan.ConnectionKey]engine.BlockReport{ourConnection: {}}, w.facts.Now).Object.(*v1.UserBlock)
		w.reconcileBlock()
	}, v1.ReasonProgressing, "", v1.AccessPending),

	Entry("goes on with the other roles when the backend refuses one", func(w *world) {
		w.setRoles("jane", "dns_manager", "viewer")
		w.list()
		w.createBlock(v1.UserSelector{ID: "jane"})
		w.writeRevocation(refusal)
		w.listAndReconcileBlock()
		work := w.connectionResult.Revocations[1]
		Expect(describe(work.Work)).To(Equal("write jane"))
		Expect(work.StepNow(w.input())).To(HaveField("Role.Name", "viewer"))
	}, v1.ReasonNotRevoked, "dns_manager", v1.AccessNotRevoked),

	Entry("is not Ready for a typo", func(w *world) {
		w.createBlock(v1.UserSelector{Username: "jnae"})
		w.listAndReconcileBlock()
	}, v1.ReasonUserNotFound, `username "jnae"`, v1.AccessNoAccount),

	Entry("names a typo beside a match", func(w *world) {
		w.setRoles("sam")
		w.list()
		w.createBlock(v1.UserSelector{Username: "sam"}, v1.UserSelector{Email: "jnae@example.com"})
		w.readUser("sam")
		w.listAndReconcileBlock()
	}, v1.ReasonSynced, `no account has email "jnae@example.com"`, v1.AccessRevoked),

	Entry("does not take a listing as proof that the account is gone", func(w *world) {
		blockByID(w)
		delete(w.users, "jane")
		w.listAndReconcileBlock()
	}, v1.ReasonProgressing, "", v1.AccessPending),

	Entry("tells a deleted account from a typo", func(w *world) {
		blockIsDone(w)
		janeIsDeleted(w)
		w.reconcileBlock()
		Expect(w.block.Status.Organizations[0]).To(And(HaveField("Message", ContainSubstring("deleted")), HaveField("Ended", HaveLen(1))))
	}, v1.ReasonSynced, "", v1.AccessNoAccount),

	Entry("outlasts a re-creation under another ID", func(w *world) {
		blockIsDone(w)
		janeIsDeleted(w)
		w.addJaneAgain()
		w.listAndReconcileBlock()
		Expect(w.connectionResult.Revocations).To(ContainElement(And(HaveField("UserID", "2"), HaveField("Job", Not(BeNil())))))
	}, v1.ReasonProgressing, "", v1.AccessNoAccount, v1.AccessPending),

	Entry("forgets the account of a name that leaves the spec", func(w *world) {
		blockIsDone(w)
		w.block.Spec.Users, w.block.Generation = []v1.UserSelector{{Username: "sam"}}, 2
		w.reconcileBlock()
		w.listAndReconcileBlock()
		Expect(w.block.Status.Accounts).To(BeEmpty())
		Expect(w.connectionResult.Revocations).To(BeEmpty())
	}, v1.ReasonUserNotFound, "", v1.AccessNoAccount),

	Entry("is not Ready until every connection has reported", func(w *world) {
		blockIsDone(w)
		w.reconcileBlock(plan.ConnectionKey{Namespace: "team", Name: "new"})
	}, v1.ReasonProgressing, "team/new", v1.AccessRevoked, v1.AccessPending),

	Entry("stops vouching for an organization that cannot be read", func(w *world) {
		blockIsDone(w)
		w.goStale()
		w.reconcileBlock()
	}, v1.ReasonNotRevoked, "team/default: cannot be read: no answer", v1.AccessPending),

	Entry("says that a paused connection keeps access alive, and leaves the connection Ready", func(w *world) {
		w.connection.Spec.Suspend = true
		blockByID(w)
		w.listAndReconcileBlock()
		Expect(w.connectionResult.Ready.Reason).To(Equal(v1.ReasonConnected))
	}, v1.ReasonNotRevoked, "paused", v1.AccessNotRevoked),

	Entry("keeps its status through a restart", func(w *world) {
		blockIsDone(w)
		saved := w.block.Status
		w.pass(time.Hour)
		w.connectionState, w.facts.Health = engine.NewConnectionState(w.connection), engine.Health{}
		w.reconcileBlock()
		w.listAndReconcileBlock()
		w.readUser("jane")
		w.reconcileBlock()
		Expect(w.block.Status).To(Equal(saved))
	}, v1.ReasonSynced, "", v1.AccessRevoked),

	Entry("is Contested while a role keeps coming back", comesBack, v1.ReasonContested, "keeps coming back", v1.AccessNotRevoked),

	Entry("is Ready again once that has stopped", func(w *world) {
		comesBack(w)
		w.facts.Now = w.connectionResult.Requeue.At
		w.listAndReconcileBlock()
	}, v1.ReasonSynced, "", v1.AccessRevoked),
)

func comesBack(w *world) {
	blockIsDone(w)
	for range 4 {
		w.pass(interval)
		w.setRoles("jane", "viewer")
		w.listAndReconcileBlock()
		w.revokeJane()
	}
}

var _ = Describe("An entry of blockedUsers", func() {
	It("is remembered once if it is repeated", func() {
		w := newWorld()
		w.connection.Spec.BlockedUsers = []string{"jane", "jane"}
		w.listAndReconcileConnection()
		w.listAndReconcileConnection()
		Expect(w.connection.Status.BlockedAccounts).To(HaveLen(1))
	})

	It("tells a deleted account from a typo, and outlasts a re-creation", func() {
		w := newWorld()
		w.users["jane"] = backend.User{ID: "jane", Profile: backend.Profile{Username: "j.doe"}}
		w.connection.Spec.BlockedUsers = []string{"jane", "jnae"}
		w.listAndReconcileConnection()
		janeIsDeleted(w)
		w.reconcileConnection()
		Expect(w.connection.Status.BlockedUsers).To(HaveExactElements(
			v1.BlockedUser{User: "jane", State: v1.BlockRevoked, Message: "the account has been deleted"},
			v1.BlockedUser{User: "jnae", State: v1.BlockNotFound}))

		w.users["2"] = backend.User{ID: "2", Profile: backend.Profile{Username: "j.doe"}, Roles: []string{"viewer"}}
		w.listAndReconcileConnection()
		w.reconcileConnection()
		Expect(w.connection.Status.BlockedUsers[0].State).To(Equal(v1.BlockPending))
		Expect(describe(w.connectionResult.Revocations[0].Work)).To(Equal("write 2"))
	})
})
