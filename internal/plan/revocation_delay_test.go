package plan_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = Describe("revocationDelay", func() {
	const (
		delay  = 30 * time.Second
		revoke = `revoke role "viewer" from "jane"`
	)
	var (
		s *scene
		// old gives Jane viewer, and was deleted at noon.
		old *v1.UserRoleBinding
	)
	startOn := func(vendor v1.Backend, role string) {
		s = sceneOn(vendor)
		s.connection.Spec.RevocationDelay = &metav1.Duration{Duration: delay}
		s.user("jane", role)
		old = deleted(claimed(s.binding("old", "jane", role)))
	}
	BeforeEach(func() { startOn(v1.BackendOpusDNS, "viewer") })

	// Each decision starts from the objects alone, as the first after a restart does.
	inputAfter := func(passed time.Duration) plan.Input {
		in := s.input()
		in.Now = noon.Add(passed)
		return in
	}
	decide := func(object plan.ManagedObject, passed time.Duration) plan.Decision {
		decision, _ := inputAfter(passed).Decide(object)
		return decision
	}
	waitUntil := func(passed time.Duration) OmegaMatcher {
		return SatisfyAll(
			WithTransform(outcome, Equal(v1.ReasonProgressing)), HaveField("AskBrake", BeNil()), HaveField("RecheckAt", noon.Add(passed)),
			HaveField("Message", ContainSubstring(" until %s, in case", noon.Add(passed).Format(time.RFC3339))),
		)
	}

	DescribeTable("is counted from the deletion, whenever the binding is first looked at",
		func(passed time.Duration) {
			Expect(decide(old, passed)).To(waitUntil(delay))
			Expect(decide(old, passed).Message).To(HavePrefix(`"jane" still holds role "viewer"`))
			Expect(outcome(decide(old, delay))).To(Equal(revoke))
		},
		Entry("at once", time.Duration(0)),
		Entry("at the last moment", delay-time.Nanosecond),
	)

	DescribeTable("lets a binding be renamed with the prune first, with no write",
		func(vendor v1.Backend, role string) {
			startOn(vendor, role)
			Expect(decide(old, 0)).To(waitUntil(delay))

			renamed := s.binding("new", "jane", role)
			Expect(decide(old, time.Second)).To(SatisfyAll(
				WithTransform(outcome, Equal(v1.ReasonProgressing)), HaveField("Message", ContainSubstring("team/new to take over"))))
			decision, status := inputAfter(time.Second).Binding(renamed)
			Expect(outcome(decision)).To(Equal(v1.ReasonSynced))

			renamed.Status = status
			Expect(outcome(decide(old, 2*time.Second))).To(Equal("release"))
		},
		Entry("where a user holds one role", v1.BackendOpusDNS, "viewer"),
		Entry("where a user holds several", v1.BackendRackspace, "dnsaas:observer"),
	)

	DescribeTable("does not hold up",
		func(want string, arrange func()) {
			arrange()
			decision := decide(old, time.Second)
			Expect(outcome(decision)).To(Equal(want), decision.Message)
		},
		Entry("a connection that omits it", revoke, func() { s.connection.Spec.RevocationDelay = nil }),
		Entry("a connection with 0s, though the API server's clock is ahead", revoke, func() {
			s.connection.Spec.RevocationDelay.Duration, old.DeletionTimestamp.Time = 0, noon.Add(time.Minute)
		}),
		Entry("an expiry", revoke, func() { expiring(old, 0).DeletionTimestamp = nil }),
		Entry("an expiry before the deletion", revoke, func() { expiring(old, -time.Second) }),
		Entry("a block", revoke, func() { s.connection.Spec.BlockedUsers = []string{"jane"} }),
		Entry("an edit of spec.user", revoke, func() {
			s.user("sam")
			old.DeletionTimestamp, old.Spec.User.Username = nil, "sam"
		}),
		Entry("the end of a role that was swapped in by hand", `revoke role "dns_manager" from "jane"`, func() {
			s.users[0].Roles = []string{"dns_manager"}
		}),
		Entry("a binding whose role is gone already", "release", func() { s.users[0].Roles = nil }),
		Entry("an orphaned binding", "release", func() { old.Spec.DeletionPolicy = v1.DeletionPolicyOrphan }),
	)

	It("does not hold up a block object", func() {
		decision, _ := s.inputWith(userBlock(namespace, v1.UserSelector{Username: "jane"})).Binding(old)
		Expect(outcome(decision)).To(Equal(revoke))
	})

	It("ends at an expiry that falls within it", func() {
		old.Status.Claim.ExpiresAt = expiring(old, 10*time.Second).Spec.ExpiresAt
		Expect(decide(old, time.Second)).To(waitUntil(10 * time.Second))
		Expect(decide(old, 10*time.Second)).To(SatisfyAll(WithTransform(outcome, Equal(revoke)), HaveField("AskBrake", BeNil())))
	})

	It("ends when a successor with another role arrives, which replaces the role in one write", func() {
		successor := s.binding("new", "jane", "dns_manager")
		Expect(decide(old, time.Second)).To(SatisfyAll(HaveField("AwaitsSuccessor", true), HaveField("AskBrake", Not(BeNil()))))
		old.Status.Claim.Revocation = v1.RevocationAllowed
		Expect(outcome(decide(successor, time.Second))).To(Equal(`grant role "dns_manager" to "jane"`))
	})

	It("keeps a standing role from replacing a temporary binding that is being renamed", func() {
		old.Status.Claim.ExpiresAt = expiring(old, time.Hour).Spec.ExpiresAt
		standing := claimed(s.binding("standing", "jane", "dns_manager"))
		Expect(decide(old, time.Second)).To(waitUntil(delay))
		Expect(outcome(decide(standing, time.Second))).To(Equal(v1.ReasonProgressing))
		Expect(decide(old, delay).AwaitsSuccessor).To(BeTrue())

		claimed(expiring(s.binding("new", "jane", "viewer"), time.Hour))
		Expect(outcome(decide(old, 2*time.Second))).To(Equal("release"))
		Expect(outcome(decide(standing, 2*time.Second))).To(Equal(v1.ReasonOverridden))
	})

	It("leaves the grant off the audit meanwhile", func() {
		Expect(inputAfter(time.Second).UnmanagedGrants()).To(BeEmpty())
	})

	Describe("and the brake", func() {
		BeforeEach(func() { s.connection.Spec.MaxRevocations = new(int32(0)) })

		It("counts a person only once the delay is over, and can then hold the revocation", func() {
			Expect(decide(old, delay-time.Second)).To(waitUntil(delay))
			in := inputAfter(delay)
			decision, decided := in.Decide(old)
			Expect(decision.AskBrake).To(HaveField("UserID", "id-jane"))
			decision, _ = in.Connection.ApplyBrake(decision, decided, in.Now)
			Expect(outcome(decision)).To(Equal(v1.ReasonRevocationHeld))
		})

		DescribeTable("keep an answer that was given before the delay began",
			func(answer v1.RevocationState, want string) {
				old.Status.Claim.Revocation = answer
				Expect(outcome(decide(old, time.Second))).To(Equal(want))
			},
			Entry("held", v1.RevocationHeld, v1.ReasonRevocationHeld),
			Entry("allowed", v1.RevocationAllowed, revoke),
		)
	})

	DescribeTable("keeps an OrgUser's account for a successor",
		func(policy v1.DeletionPolicy, otherwise string) {
			s.markedUser(ourMark, "sam")
			account := deleted(owning(s.account("sam")))
			account.Spec.DeletionPolicy = policy
			Expect(decide(account, time.Second)).To(waitUntil(delay))
			Expect(outcome(decide(account, delay))).To(Equal(otherwise))

			owning(s.account("sam"))
			Expect(outcome(decide(account, time.Second))).To(Equal("release"))
		},
		Entry("where it would be deleted", v1.DeletionPolicyDelete, `delete account "sam"`),
		Entry("where it would lose its mark", v1.DeletionPolicyOrphan, `update account "sam"`),
	)

	DescribeTable("keeps an OrgRole's role for a successor",
		func(holders []string, otherwise string) {
			s.roles["auditor"] = backend.Role{Name: "auditor", Mark: ourMark, Permissions: []string{"dns:read"}}
			for _, holder := range holders {
				s.user(holder, "auditor")
			}
			role := deleted(held(s.role("auditor", "dns:read")))
			Expect(decide(role, time.Second)).To(waitUntil(delay))
			Expect(outcome(decide(role, delay))).To(Equal(otherwise))

			held(s.role("renamed", "dns:read")).Spec.RoleName = "auditor"
			Expect(outcome(decide(role, time.Second))).To(Equal("release"))
		},
		Entry("where it would be deleted", nil, `delete role "auditor"`),
		Entry("where it would be called in use", []string{"sam"}, v1.ReasonRoleInUse),
	)
})
