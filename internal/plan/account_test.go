package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = DescribeTable("Where accounts have a place for a mark, an OrgUser",
	func(want string, arrange func(*scene) plan.ManagedObject) {
		s := newScene()
		s.markedUser(ourMark, "jane.eu")
		object := arrange(s)
		decision, _ := s.input().Decide(object)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("is created beside a near match", `create account "jane"`, func(s *scene) plan.ManagedObject {
		return s.account("jane")
	}),
	Entry("is not created with another account's email", v1.ReasonConflict, func(s *scene) plan.ManagedObject {
		account := s.account("jane")
		account.Spec.Email = "Jane.EU@example.com"
		return account
	}),
	Entry("is not created while paused", v1.ReasonDrifted, func(s *scene) plan.ManagedObject {
		s.connection.Spec.Suspend = true
		return s.account("jane")
	}),
	Entry("decides nothing until the mark has been read", "", func(s *scene) plan.ManagedObject {
		s.user("jane")
		s.details = nil
		return s.account("jane")
	}),
	Entry("recognises its account by the mark alone", v1.ReasonSynced, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane")
		return s.account("jane")
	}),
	Entry("does not take an account without a mark", v1.ReasonNotOwned, func(s *scene) plan.ManagedObject {
		s.user("jane")
		return s.account("jane")
	}),
	Entry("does not take an account without a mark, though its create may have arrived", v1.ReasonNotOwned, func(s *scene) plan.ManagedObject {
		s.user("jane")
		return s.maybeCreated(s.account("jane"))
	}),
	Entry("adopts an account without a mark when told to", `update account "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane")
		account := s.account("jane")
		account.Spec.Adoption = v1.AdoptionIfUnowned
		return account
	}),
	Entry("does not adopt another namespace's account with IfUnowned", v1.ReasonNotOwned, func(s *scene) plan.ManagedObject {
		s.markedUser(backend.NewMark("default", "other"), "jane")
		account := s.account("jane")
		account.Spec.Adoption = v1.AdoptionIfUnowned
		return account
	}),
	Entry("puts back a mark that was removed", `update account "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane")
		return owning(s.account("jane"))
	}),
	Entry("causes no write for letter case, punctuation or attributes that it does not set", v1.ReasonSynced, func(s *scene) plan.ManagedObject {
		s.user("jane").Profile = backend.Profile{Username: "Jane", Email: "JANE@example.com", Phone: "+1.5550100", Locale: "en_US", LastName: "Doe"}
		s.details["id-jane"] = backend.Details{Mark: ourMark, Attributes: map[string]string{"desk": "7"}}
		account := owning(s.account("jane"))
		account.Spec.Phone, account.Spec.Locale = "+1 555 0100", "en-us"
		return account
	}),
	Entry("repairs an attribute", `update account "jane"`, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane")
		account := owning(s.account("jane"))
		account.Spec.Attributes = map[string]v1.Text{"desk": "7"}
		return account
	}),
	Entry("renames its account rather than create another", `update account "jane"`, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane")
		account := owning(s.account("jane"))
		account.Spec.Username = "jane.doe"
		return account
	}),
	Entry("does not rename a blocked user out of the block", v1.ReasonBlocked, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane")
		s.connection.Spec.BlockedUsers = []string{"jane"}
		account := owning(s.account("jane"))
		account.Spec.Username = "jane.doe"
		return account
	}),
	Entry("loses to an OrgUser that holds the account and wants something else", v1.ReasonConflict, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane")
		account := s.account("jane")
		owning(s.account("jane")).Spec.FirstName = "Jane"
		return account
	}),
	Entry("only reports a difference when it observes", v1.ReasonDrifted, func(s *scene) plan.ManagedObject {
		s.user("jane")
		account := s.account("jane")
		account.Spec.Management, account.Spec.FirstName = v1.ManagementObserve, "Jane"
		return account
	}),
	Entry("looks again when its account is gone", v1.ReasonProgressing, func(s *scene) plan.ManagedObject {
		return owning(s.account("jane"))
	}),
	Entry("deletes its account", `delete account "jane"`, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane", "viewer")
		return deleted(owning(s.account("jane")))
	}),
	Entry("does not delete a newer account with the same username", "release", func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane")
		account := deleted(owning(s.account("jane")))
		account.Status.UserID = "id-earlier"
		return account
	}),
	Entry("does not delete an account that another cluster has adopted", "release", func(s *scene) plan.ManagedObject {
		s.markedUser(backend.NewMark("other", namespace), "jane")
		return deleted(owning(s.account("jane")))
	}),
	Entry("does not delete the last administrator", v1.ReasonProtected, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane", "admin")
		return deleted(owning(s.account("jane")))
	}),
	Entry("only removes the mark when it orphans", `update account "jane"`, func(s *scene) plan.ManagedObject {
		s.markedUser(ourMark, "jane")
		account := deleted(owning(s.account("jane")))
		account.Spec.DeletionPolicy = v1.DeletionPolicyOrphan
		return account
	}),
)

// maybeCreated is an OrgUser that saved its claim and sent a create, whose answer was lost.
func (s *scene) maybeCreated(account *v1.OrgUser) *v1.OrgUser {
	s.mayHaveCreated, account.Status.Claim = true, v1.Claim{Organization: organization, State: v1.ClaimPending}
	return account
}

var _ = DescribeTable("Where accounts have no place for a mark, an OrgUser",
	func(want string, arrange func(*scene) plan.ManagedObject) {
		s := sceneOn(v1.BackendPowerDNSAdmin)
		s.user("jane.eu", "User")
		object := arrange(s)
		decision, _ := s.input().Decide(object)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("does not take an account that it finds", v1.ReasonNotOwned, func(s *scene) plan.ManagedObject {
		s.user("jane", "User")
		return s.account("jane")
	}),
	Entry("owns the account after a create whose answer was lost", v1.ReasonSynced, func(s *scene) plan.ManagedObject {
		s.user("jane", "User")
		return s.maybeCreated(s.account("jane"))
	}),
	Entry("does not own the account for having only meant to create it", v1.ReasonNotOwned, func(s *scene) plan.ManagedObject {
		s.user("jane", "User")
		account := s.maybeCreated(s.account("jane"))
		s.mayHaveCreated = false
		return account
	}),
	Entry("does not take a namesake with another email for the account that it created", v1.ReasonNotOwned, func(s *scene) plan.ManagedObject {
		s.user("jane", "User").Email = "someone@example.org"
		return s.maybeCreated(s.account("jane"))
	}),
	Entry("adopts without a write", v1.ReasonSynced, func(s *scene) plan.ManagedObject {
		s.user("jane", "User")
		account := s.account("jane")
		account.Spec.Adoption = v1.AdoptionIfUnowned
		return account
	}),
	Entry("cannot rename its account", v1.ReasonUnsupported, func(s *scene) plan.ManagedObject {
		s.user("jane", "User")
		account := owning(s.account("jane"))
		account.Spec.Username = "jane.doe"
		return account
	}),
	Entry("deletes the account that it has claimed", `delete account "jane"`, func(s *scene) plan.ManagedObject {
		s.user("jane", "User")
		return deleted(owning(s.account("jane")))
	}),
	Entry("orphans without a write", "release", func(s *scene) plan.ManagedObject {
		s.user("jane", "User")
		account := deleted(owning(s.account("jane")))
		account.Spec.DeletionPolicy = v1.DeletionPolicyOrphan
		return account
	}),
)
