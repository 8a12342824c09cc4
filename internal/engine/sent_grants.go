package engine

import (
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

// sentGrants are a binding's grants that reads may not show yet. Each change makes a new slice,
// because a job holds the old one.
type sentGrants []plan.SentGrant

// grantsOfEarlierProcess assumes the worst of a claim that this process did not save: the earlier
// process may have sent each grant a moment ago, and an unconfirmed one may still be on its way.
func grantsOfEarlierProcess(object plan.ManagedObject, now time.Time) (grants sentGrants) {
	if binding, is := object.(*v1.UserRoleBinding); is {
		for _, role := range binding.Status.Claim.Roles {
			grant := plan.SentGrant{Role: role, SettlesAt: now.Add(SettleTime), MayArriveLate: true}
			if slices.Contains(binding.Status.Claim.UnconfirmedRoles, role) {
				grant.SettlesAt = grant.SettlesAt.Add(longestRequest)
			}
			grants = append(grants, grant)
		}
	}
	return grants
}

// after returns the grants as they stand after a job.
func (g sentGrants) after(outcome Outcome) sentGrants {
	step := outcome.Step
	if !outcome.MayHaveLanded() || step.Action != plan.Grant && (step.Action != plan.Revoke || outcome.Err != nil) {
		return g
	}
	var grant plan.SentGrant
	others := slices.DeleteFunc(slices.Clone(g), func(other plan.SentGrant) bool {
		if other.Role == step.Role.Name {
			grant = other
		}
		return other.Role == step.Role.Name
	})
	late := grant.MayArriveLate && outcome.EndedAt.Before(grant.SettlesAt)
	switch settlesAt := outcome.EndedAt.Add(SettleTime); {
	case step.Action == plan.Grant:
		if settlesAt.After(grant.SettlesAt) {
			grant.SettlesAt = settlesAt
		}
		return append(others, plan.SentGrant{Role: step.Role.Name, SettlesAt: grant.SettlesAt, MayArriveLate: late || outcome.Err != nil})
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
		unconfirmed := slices.Contains(object.(*v1.UserRoleBinding).Status.Claim.UnconfirmedRoles, grant.Role)
		if now.Before(grant.SettlesAt) || unconfirmed && !grant.Revoked {
			kept = append(kept, grant)
		}
	}
	return kept
}
