package engine

import (
	"cmp"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// SettleTime is how long after a request has ended that reads may still miss its effect, because they
	// come from a replica that lags, or because the backend carries the request out late.
	SettleTime = 10 * time.Second
	// longestRequest is the time limit of a request to a backend.
	longestRequest = 30 * time.Second
)

// sentGrants are a binding's grants, of roles and of scopes, that reads may not show yet. Each change makes a new slice,
// because a job holds the old one.
type sentGrants []plan.SentGrant

// grantsOfEarlierProcess assumes the worst of a claim that this process did not save: the earlier
// process may have sent each grant a moment ago, and an unconfirmed one may still be on its way.
func grantsOfEarlierProcess(object plan.ManagedObject, now time.Time) (grants sentGrants) {
	if binding, is := object.(*v1.UserRoleBinding); is {
		for _, role := range binding.Status.Claim.Roles {
			grant := plan.SentGrant{Name: role, SettlesAt: now.Add(SettleTime), MayArriveLate: true}
			if slices.Contains(binding.Status.Claim.UnconfirmedRoles, role) {
				grant.SettlesAt = grant.SettlesAt.Add(longestRequest)
			}
			grants = append(grants, grant)
		}
		for _, scope := range binding.Status.Claim.Scopes {
			grants = append(grants, plan.SentGrant{Name: scope, SettlesAt: now.Add(SettleTime), MayArriveLate: true})
		}
	}
	return grants
}

// updatedBy returns the grants as they stand after a job.
func (g sentGrants) updatedBy(outcome Outcome) sentGrants {
	step := outcome.Step
	if !outcome.MayHaveLanded() {
		return g
	}
	name, gives := cmp.Or(step.Scope, step.Role.Name), step.Action == plan.Grant || step.Action == plan.AddScope
	if !gives && (step.Action != plan.Revoke && step.Action != plan.RemoveScope || outcome.Err != nil) {
		return g
	}
	var grant plan.SentGrant
	others := slices.DeleteFunc(slices.Clone(g), func(other plan.SentGrant) bool {
		if other.Name == name {
			grant = other
		}
		return other.Name == name
	})
	late := grant.MayArriveLate && outcome.EndedAt.Before(grant.SettlesAt)
	switch settlesAt := outcome.EndedAt.Add(SettleTime); {
	case gives:
		if settlesAt.After(grant.SettlesAt) {
			grant.SettlesAt = settlesAt
		}
		return append(others, plan.SentGrant{Name: name, SettlesAt: grant.SettlesAt, MayArriveLate: late || outcome.Err != nil})
	case step.Unseen || late:
		grant.Revoked = true
		return append(others, grant)
	default:
		// The job read the role just before it revoked, so reads have caught up with the grant.
		return others
	}
}

// stillInDoubt drops the grants that have settled. That one read has shown a grant does not settle it,
// because the next read may come from a replica that lags.
func (g sentGrants) stillInDoubt(now time.Time, object plan.ManagedObject) (kept sentGrants) {
	for _, grant := range g {
		unconfirmed := slices.Contains(object.(*v1.UserRoleBinding).Status.Claim.UnconfirmedRoles, grant.Name)
		if now.Before(grant.SettlesAt) || unconfirmed && !grant.Revoked {
			kept = append(kept, grant)
		}
	}
	return kept
}

// withGrantsOfOthers adds the roles that the binding has just found in place. Another binding may have
// sent them a moment ago, and may be gone before reads have caught up.
func (g sentGrants) withGrantsOfOthers(now time.Time, saved, decided plan.ManagedObject) sentGrants {
	binding, is := saved.(*v1.UserRoleBinding)
	if !is {
		return g
	}
	confirmed := func(claim v1.GrantClaim, role string) bool {
		return slices.Contains(claim.Roles, role) && !slices.Contains(claim.UnconfirmedRoles, role)
	}
	claim := decided.(*v1.UserRoleBinding).Status.Claim
	for _, role := range claim.Roles {
		if confirmed(claim, role) && !confirmed(binding.Status.Claim, role) &&
			!slices.ContainsFunc(g, func(sent plan.SentGrant) bool { return sent.Name == role }) {
			g = append(slices.Clone(g), plan.SentGrant{Name: role, SettlesAt: now.Add(SettleTime)})
		}
	}
	return g
}
