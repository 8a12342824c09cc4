package plan

import (
	"fmt"
	"slices"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// detailsRereadIntervals is how many intervals pass between reads of an account's details, which cost
// one request per account.
const detailsRereadIntervals = 10

// accountCase is what a decision needs to know about an OrgUser and the account that it names.
type accountCase struct {
	object *v1.OrgUser
	policy Policy
	errs   FieldErrors
	wanted backend.Account
	// claimHeld says that the object holds the account of status.userID, whatever its username is now.
	claimHeld bool
	// found is the number of matching accounts. user and have are set only if exactly one matches.
	found int
	user  backend.User
	have  backend.Account
}

func (in Input) accountCase(object *v1.OrgUser) accountCase {
	c := accountCase{
		object: object, policy: in.policy(object), wanted: in.Connection.wantedAccount(object),
		errs: accountErrors(in.Cluster, in.Connection, object),
	}
	key := UsernameKey(c.wanted.Username)
	if c.claimHeld = in.claims(object) && object.Status.Claim.State == v1.ClaimHeld && !c.policy.Observe; c.claimHeld {
		key = IDKey(object.Status.UserID)
	}
	users := in.Backend.Users(key)
	if c.found = len(users); c.found != 1 {
		return c
	}
	c.user, c.have.Profile = users[0], users[0].Profile
	c.have.Details, _ = in.Backend.Details(c.user.ID)
	if in.Connection.Shared() && len(c.errs) == 0 && !in.ceilings(object).admit(c.user.Profile) {
		c.errs.add("spec.username", v1.ReasonNotAllowed, "%s", unknownToTenant().Message)
	}
	return c
}

// Account decides on an OrgUser and returns its status, apart from the conditions.
func (in Input) Account(object *v1.OrgUser) (Decision, v1.OrgUserStatus) {
	c := in.accountCase(object)
	blank := v1.OrgUserStatus{Progress: object.Status.Progress}
	if decision, decided := in.deleteWithoutClaim(c.policy); decided {
		return decision, object.Status
	}
	switch {
	case c.claimHeld && c.found == 0:
		gone := AccessTarget(object.Status.UserID)
		if c.policy.Deleted {
			return release(gone), object.Status
		}
		if refusal, blocked := in.blockedAccount(c, object.Status.UserID); blocked {
			// The claim stays, because its ID may be all that ties the object to the block.
			return Decision{Condition: refusal}.requiring(gone), object.Status
		}
		return noWrite(v1.ReasonProgressing, "the account is gone; looking for spec.username again").requiring(gone), blank
	case len(c.errs) > 0 && !c.policy.Deleted:
		if in.claims(object) && !c.policy.Observe {
			return Decision{Condition: c.errs.Condition()}, object.Status
		}
		return Decision{Condition: c.errs.Condition()}, blank
	case c.found == 1:
		return in.existingAccount(c)
	case c.policy.Deleted:
		return release(Listing, Target{Kind: TargetUsername, Name: normalize(c.wanted.Username)}), object.Status
	case c.found > 1:
		return Decision{Condition: ambiguous(UsernameKey(c.wanted.Username))}, blank
	}

	decision := in.missingAccount(c).requiring(Listing)
	if decision.Step != nil {
		blank.Claim = v1.Claim{Organization: in.Connection.ClaimOrganization(), State: v1.ClaimPending}
	}
	return decision, blank
}

func (in Input) missingAccount(c accountCase) Decision {
	name := c.wanted.Username
	if c.policy.Observe {
		return noWrite(v1.ReasonNotFound, "the organization has no account %q%s; check the spelling, or manage it to create it",
			name, in.suggestUser(c.object, v1.UserSelector{Username: name}))
	}
	if refusal, blocked := in.blockedAccount(c, ""); blocked {
		return Decision{Condition: refusal}
	}
	ownership, self, _ := in.accountOwnership(c)
	if refusal, refused := ownership.refusal(self); refused {
		return Decision{Condition: refusal}
	}
	if refusal, taken := in.takenByAnother(c, c.wanted.Profile); taken {
		return Decision{Condition: refusal}
	}
	if c.policy.Paused {
		return noWrite(v1.ReasonDrifted, "account %q does not exist, and writes are paused", name)
	}
	if decision, waits := in.awaitNewConnection(backend.User{Profile: c.wanted.Profile}); waits {
		return decision
	}
	_, after := describeChanges(accountChanges(backend.Account{}, c.wanted))
	return writeStep(Step{Action: CreateAccount, Account: c.wanted, Priority: PriorityNormal, Before: "no such account", After: after})
}

// blockedAccount returns a refusal if the account that is missing would be a blocked person's.
func (in Input) blockedAccount(c accountCase, lastID string) (Condition, bool) {
	blocker := in.blockedBy(backend.User{ID: lastID, Profile: c.wanted.Profile})
	return condition(v1.ReasonBlocked, "%q is %s, so no account is created; delete this OrgUser, or lift the block", c.wanted.Username, blocker), blocker != ""
}

// takenByAnother returns a Conflict if another account already has the new username or email.
func (in Input) takenByAnother(c accountCase, change backend.Profile) (Condition, bool) {
	for _, key := range NameKeys(backend.User{Profile: change}) {
		if slices.ContainsFunc(in.Backend.Users(key), func(other backend.User) bool { return other.ID != c.user.ID }) {
			return condition(v1.ReasonConflict, "another account has %s; choose another, or change that account", key.Describe()), true
		}
	}
	return Condition{}, false
}

// existingAccount decides on an OrgUser whose account exists. The decision requires a fresh read of
// the account and of its details.
func (in Input) existingAccount(c accountCase) (Decision, v1.OrgUserStatus) {
	status := c.object.Status
	ownership, self, attributes := in.accountOwnership(c)
	_, read := in.Backend.Details(c.user.ID)
	detailed := in.can(backend.AccountAttributes)

	var decision Decision
	switch {
	case detailed && !read:
		// Nothing can be decided until the mark and the attributes have been read.
	case c.policy.Deleted:
		if !detailed && self.claim == v1.ClaimHeld {
			// With no mark at the backend, only a saved claim tells a successor that the account is ours.
			status.UserID, status.Claim.State = c.user.ID, v1.ClaimHeld
		}
		decision = in.deleteAccount(c, ownership, self, &status.Claim)
	case c.policy.Observe:
		decision, status.UserID, status.Claim = observeAccount(c), c.user.ID, v1.Claim{}
	default:
		status.UserID, status.Claim = "", v1.Claim{}
		if refusal, refused := ownership.refusal(self); refused {
			decision.Condition = refusal
			break
		}
		status.UserID, status.Claim = c.user.ID, v1.Claim{Organization: in.Connection.ClaimOrganization(), State: v1.ClaimPending}
		if !detailed || ownership.owner() == self.mark {
			status.Claim.State = v1.ClaimHeld
		}
		decision = in.syncAccount(c)
	}

	decision = decision.requiring(UserTarget(c.user.ID))
	if detailed {
		decision = decision.requiring(DetailsTarget(c.user.ID))
		decision.RereadEvery, decision.Attributes = detailsRereadIntervals, attributes
	}
	return decision, status
}

// accountOwnership gathers the OrgUsers that name the same account. It also returns the attribute keys
// that any of them sets, so that one read serves them all.
func (in Input) accountOwnership(c accountCase) (all ownership, self claimant, attributes []string) {
	self = in.accountClaimant(c)
	all = ownership{
		subject: fmt.Sprintf("account %q", c.wanted.Username), exists: c.found == 1, storedMark: c.have.Mark, claimants: []claimant{self},
	}
	attributes = sortedKeys(c.wanted.Attributes)
	keys := []Key{UsernameKey(c.wanted.Username)}
	if all.exists {
		keys = []Key{UsernameKey(c.user.Username), IDKey(c.user.ID)}
	}
	for _, other := range lookUp[*v1.OrgUser](in.Cluster, keys...) {
		theirs, same := in.withConnection(PolicyOf(other).Connection)
		if !same || sameObject(other, c.object) {
			continue
		}
		competitor := theirs.accountCase(other)
		if competitor.user.ID != c.user.ID {
			continue
		}
		attributes = append(attributes, sortedKeys(competitor.wanted.Attributes)...)
		if !competitor.policy.Observe {
			all.claimants = append(all.claimants, theirs.accountClaimant(competitor))
		}
	}
	slices.Sort(attributes)
	return all, self, slices.Compact(attributes)
}

func (in Input) accountClaimant(c accountCase) claimant {
	saved := c.object.Status.Claim
	// This backend has no place for a mark. The account counts as ours if the claim was saved first and
	// our create may have reached the backend.
	if !in.can(backend.AccountAttributes) && saved.State == v1.ClaimPending && c.found == 1 && in.MayHaveCreated &&
		(c.wanted.Email == "" || normalize(c.wanted.Email) == normalize(c.user.Email)) {
		saved.State = v1.ClaimHeld
	}
	self := in.claimant(c.object, c.object.Spec.Adoption, saved, c.errs)
	content := c.wanted
	content.Mark = c.have.Mark
	self.inSync = c.found == 1 && len(accountChanges(c.have, content)) == 0
	content.Username, content.Email = normalize(content.Username), normalize(content.Email)
	self.desired = fmt.Sprintf("%q", content)
	return self
}

func observeAccount(c accountCase) Decision {
	stated := c.wanted
	stated.Mark = c.have.Mark
	if changes := accountChanges(c.have, stated); len(changes) > 0 {
		return noWrite(v1.ReasonDrifted, "account %q is only observed, and differs: %s", c.user.Label(), difference(changes))
	}
	return noWrite(v1.ReasonObserved, "account %q exists, and is only observed", c.user.Label())
}

// syncAccount decides on an OrgUser that has won its claim.
func (in Input) syncAccount(c accountCase) Decision {
	name, vendor := c.user.Label(), in.Connection.Traits.Name
	changes, patch := accountChanges(c.have, c.wanted), accountPatch(c.have, c.wanted)
	if len(changes) == 0 {
		return noWrite(v1.ReasonSynced, "account %q matches the spec", name)
	}
	if refusal, refused := in.accountRefusal(c); refused {
		return Decision{Condition: refusal}
	}
	if decision, managed := in.syncExceptSSOFields(c, patch.Profile); managed {
		return decision
	}
	if refusal, taken := in.takenByAnother(c, patch.Profile); taken {
		return Decision{Condition: refusal}
	}
	switch {
	case patch.Username+patch.Email != "" && in.blockedBy(c.user) != "":
		return noWrite(v1.ReasonBlocked, "%q is %s, so its username and email are not changed", name, in.blockedBy(c.user))
	case patch.Username != "" && !in.can(backend.RenameAccounts):
		return noWrite(v1.ReasonUnsupported, "%s cannot rename account %q; restore spec.username, and use another OrgUser for another account",
			vendor, name)
	case !in.can(backend.UpdateAccounts):
		return noWrite(v1.ReasonUnsupported, "this %s has no safe way to update account %q: %s; change it by hand",
			vendor, name, difference(changes))
	case c.policy.Paused:
		return noWrite(v1.ReasonDrifted, "account %q differs, and writes are paused: %s", name, difference(changes))
	default:
		return in.updateAccount(c, patch, changes)
	}
}

func (in Input) updateAccount(c accountCase, patch backend.Account, changes []Change) Decision {
	step := Step{Action: UpdateAccount, User: c.user, Account: patch, Priority: PriorityNormal, Rereads: in.accountRereads(c)}
	step.Before, step.After = describeChanges(changes)
	return in.guardedWrite(step, nil)
}

func (in Input) accountRereads(c accountCase) []Target {
	if in.can(backend.AccountAttributes) {
		return []Target{DetailsTarget(c.user.ID)}
	}
	return nil
}

// accountRefusal returns the reason, if any, why the account may not be changed or deleted.
func (in Input) accountRefusal(c accountCase) (Condition, bool) {
	if !in.Connection.Shared() {
		return in.protection(c.user)
	}
	entries := in.ceilings(c.object).where(func(entry ceiling) bool { return entry.admits(c.user.Profile) })
	if len(entries) == 0 {
		return condition(v1.ReasonNotAllowed, "spec.username %s", unknownToTenant().Message), true
	}
	// Whoever sets an account's email can take over the account, so the ceiling must cover its roles
	// too.
	held := in.Connection.Grants(c.user)
	if !slices.ContainsFunc(entries, func(entry ceiling) bool {
		return (c.policy.Deleted || entry.admits(c.wanted.Profile)) && in.allowsHeld(entry, held)
	}) {
		return condition(v1.ReasonNotAllowed,
			"the change is above this namespace's ceiling for %q, who holds %s; ask the connection's administrator",
			c.user.Label(), describeRoles(held)), true
	}
	return in.protection(c.user)
}

func (in Input) deleteAccount(c accountCase, ownership ownership, self claimant, claim *v1.Claim) Decision {
	if decision, decided := ownership.handover(self); decided {
		return decision
	}
	refusal, refused := in.accountRefusal(c)
	if c.policy.Orphan {
		if c.have.Mark == "" || refused || c.policy.Paused {
			return release()
		}
		return in.updateAccount(c, backend.Account{}, accountChanges(c.have, backend.Account{}))
	}
	switch {
	case refused:
		return Decision{Condition: refusal}
	case !in.can(backend.DeleteAccounts):
		return noWrite(v1.ReasonUnsupported, "%s cannot delete accounts, so %q is left behind; delete it by hand",
			in.Connection.Traits.Name, c.user.Label())
	case c.policy.Paused:
		return noWrite(v1.ReasonNotDeleted, "account %q is not deleted while writes are paused", c.user.Label())
	}
	decision := in.guardedWrite(Step{
		Action: DeleteAccount, User: c.user, Priority: PriorityRevocation, Rereads: in.accountRereads(c),
		Before: "an account with " + describeRoles(c.user.Roles), After: "no such account",
	}, c.user.Roles)
	if decision.Step != nil {
		loss := Loss{UserID: c.user.ID, remains: fmt.Sprintf("account %q still exists", c.user.Label())}
		decision = in.Connection.passBrake(decision, loss, brakeAnswer{&claim.Revocation, &claim.HeldUnder})
	}
	return decision
}
