package plan_test

import (
	"strconv"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// count asks the brake about one person, and saves the ledger as the controller would.
func (s *scene) count(namespace, userID string, at time.Time) bool {
	ledger, allowed := s.input().Connection.CountRevocation(userID, namespace, at)
	if allowed && ledger != nil {
		s.connection.Status.Revocations = *ledger
	}
	return allowed
}

func (s *scene) allowRevocations(value string) {
	s.connection.Annotations = map[string]string{v1.AnnotationAllowRevocations: value}
}

// claimedUntil records the expiresAt that the binding had while it was in force.
func claimedUntil(binding *v1.UserRoleBinding, in time.Duration) *v1.UserRoleBinding {
	binding.Status.Claim.ExpiresAt = new(metav1.NewTime(noon.Add(in)))
	return binding
}

func heldUnder(allowance string, binding *v1.UserRoleBinding) *v1.UserRoleBinding {
	binding.Status.Claim.Revocation, binding.Status.Claim.HeldUnder = v1.RevocationHeld, allowance
	return binding
}

var _ = DescribeTable("The brake of a shared connection",
	func(limit int, losses, wantHeld string) {
		s := tenantScene()
		s.connection.Spec.MaxRevocations = new(int32(limit))
		var held []string
		for loss := range strings.FieldsSeq(losses) {
			if tenant, person, _ := strings.Cut(loss, "/"); !s.count(tenant, person, noon) {
				held = append(held, loss)
			}
		}
		Expect(strings.Join(held, " ")).To(Equal(wantHeld))
	},
	Entry("counts a person once", 2, "web/ann web/ann web/ann web/bob web/cat", "web/cat"),
	Entry("lets a counted person through after the limit is reached", 2, "web/ann web/bob web/cat web/ann", "web/cat"),
	Entry("does not take a held person for counted", 1, "web/ann web/bob web/bob", "web/bob web/bob"),
	Entry("gives each namespace its first, and no second", 1, "web/ann web/bob shop/cat shop/dan ops/eve", "web/bob shop/dan"),
	Entry("gives no first at a limit of 0", 0, "web/ann shop/cat", "web/ann shop/cat"),
)

var _ = Describe("The brake's ledger", func() {
	It("forgets people and namespaces that have left the window", func() {
		s, later := tenantScene(), noon.Add(11*time.Minute)
		s.connection.Spec.MaxRevocations = new(int32(1))
		Expect(s.count("web", "ann", noon)).To(BeTrue())
		Expect(s.count("shop", "cat", later)).To(BeTrue())
		Expect(s.count("shop", "ann", later)).To(BeFalse())
		Expect(s.count("web", "bob", later)).To(BeTrue())
	})

	It("holds even a counted person once the limit is 0", func() {
		s := newScene()
		Expect(s.count(namespace, "ann", noon)).To(BeTrue())
		s.connection.Spec.MaxRevocations = new(int32(0))
		Expect(s.count(namespace, "ann", noon)).To(BeFalse())
	})

	It("names no more than its schema allows, and then gives no namespace a first", func() {
		s := tenantScene()
		s.connection.Spec.MaxRevocations = new(int32(1001))
		for i := range 1001 {
			Expect(s.count("team-"+strconv.Itoa(i), strconv.Itoa(i), noon)).To(BeTrue())
		}
		Expect(s.connection.Status.Revocations.Recent).To(HaveExactElements(And(
			HaveField("Count", int32(1001)), HaveField("UserIDs", HaveLen(1000)), HaveField("Namespaces", HaveLen(1000)))))
		Expect(s.count("shop", "cat", noon)).To(BeFalse())
	})
})

var _ = DescribeTable("A brake that allows nothing",
	func(want string, arrange func(*scene) plan.ManagedObject) {
		s := newScene()
		s.connection.Spec.MaxRevocations = new(int32(0))
		s.markedUser(ourMark, "jane", "viewer")
		object := arrange(s)
		input := s.input()
		decision, decided := input.Decide(object)
		if decision.AskBrake != nil {
			Expect(decision.AskBrake.UserID).To(Equal("id-jane"))
			decision, _ = input.Connection.ApplyBrake(decision, decided, noon)
		}
		Expect(outcome(decision)).To(Equal(want), decision.Message)
		Expect(plan.HeldByBrake(decided)).To(Equal(want == v1.ReasonRevocationHeld))
	},
	Entry("holds the deletion of an account", v1.ReasonRevocationHeld, func(s *scene) plan.ManagedObject {
		return deleted(owning(s.account("jane")))
	}),
	Entry("holds a binding whose user now names nobody", v1.ReasonRevocationHeld, func(s *scene) plan.ManagedObject {
		binding := claimed(s.binding("b", "jane", "viewer"))
		binding.Spec.User = v1.UserSelector{Email: "jane@exmaple.com"}
		return binding
	}),
	Entry("holds a standing binding that was given a past expiry", v1.ReasonRevocationHeld, func(s *scene) plan.ManagedObject {
		return expiring(claimed(s.binding("b", "jane", "viewer")), -time.Hour)
	}),
	Entry("holds an expiry that was moved into the past", v1.ReasonRevocationHeld, func(s *scene) plan.ManagedObject {
		return expiring(claimedUntil(claimed(s.binding("b", "jane", "viewer")), time.Second), -time.Hour)
	}),
	Entry("holds an expired binding that is new to the cluster", v1.ReasonRevocationHeld, func(s *scene) plan.ManagedObject {
		return expiring(s.binding("b", "jane", "viewer"), -time.Hour)
	}),
	Entry("does not hold time running out", `revoke role "viewer" from "jane"`, func(s *scene) plan.ManagedObject {
		return expiring(claimedUntil(claimed(s.binding("b", "jane", "viewer")), 0), 0)
	}),
	Entry("does not hold a moved expiry past the original one", `revoke role "viewer" from "jane"`, func(s *scene) plan.ManagedObject {
		return heldUnder("", expiring(claimedUntil(claimed(s.binding("b", "jane", "viewer")), 0), -time.Hour))
	}),
	Entry("does not hold the binding of a blocked user", `revoke role "viewer" from "jane"`, func(s *scene) plan.ManagedObject {
		s.connection.Spec.BlockedUsers = []string{"jane"}
		return heldUnder("", deleted(claimed(s.binding("b", "jane", "viewer"))))
	}),
	Entry("does not hold a binding that has nothing to revoke", "release", func(s *scene) plan.ManagedObject {
		s.user("sam")
		return deleted(claimed(s.binding("b", "sam", "viewer")))
	}),
	Entry("lets go when the edit is undone", v1.ReasonSynced, func(s *scene) plan.ManagedObject {
		return heldUnder("", claimed(s.binding("b", "jane", "viewer")))
	}),
	Entry("lets go when the annotation gets a new value", `revoke role "viewer" from "jane"`, func(s *scene) plan.ManagedObject {
		s.allowRevocations("today")
		return heldUnder("last-year", deleted(claimed(s.binding("b", "jane", "viewer"))))
	}),
	Entry("goes on holding under the same value", v1.ReasonRevocationHeld, func(s *scene) plan.ManagedObject {
		s.allowRevocations("last-year")
		return heldUnder("last-year", deleted(claimed(s.binding("b", "jane", "viewer"))))
	}),
	Entry("goes on holding when the annotation is removed", v1.ReasonRevocationHeld, func(s *scene) plan.ManagedObject {
		return heldUnder("last-year", deleted(claimed(s.binding("b", "jane", "viewer"))))
	}),
)

var _ = It("A binding does not replace a role whose revocation the brake holds", func() {
	s := newScene()
	s.user("jane", "dns_manager")
	heldUnder("", deleted(claimed(s.binding("old", "jane", "dns_manager"))))
	successor := s.binding("new", "jane", "viewer")
	decision, _ := s.input().Binding(successor)
	Expect(outcome(decision)).To(Equal(v1.ReasonRevocationHeld), decision.Message)
})
