package past

import (
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/history"
)

// effect is one thing that a change gives or takes.
type effect struct {
	kind          history.Type
	subject, item string
	gained        bool
}

func effectsOf(change Change) (effects []effect) {
	e := effect{kind: change.Type}
	if change.Person != nil {
		e.subject = change.Person.ID
	} else {
		e.subject = change.Role.Name
	}
	for _, item := range change.Gained() {
		effects = append(effects, effect{e.kind, e.subject, item, true})
	}
	for _, item := range change.Lost() {
		effects = append(effects, effect{e.kind, e.subject, item, false})
	}
	if len(effects) == 0 {
		return []effect{e}
	}
	return effects
}

// withoutRepeats drops what a log finds after a gap if another log has shown it meanwhile, and what two logs saw
// just as one took over from the other.
func withoutRepeats(changes []Change) (kept []Change) {
	type sighting struct {
		at time.Time
		by []*orgLog
	}
	seen := map[effect]*sighting{}
	for _, change := range changes {
		since, effects := change.Time, effectsOf(change)
		if gap, found := change.log.gapAround(change.Time); found && change.Inferred {
			since = gap.From
		}
		isNew := slices.ContainsFunc(effects, func(e effect) bool {
			return seen[e] == nil || slices.Contains(seen[e].by, change.log) || seen[e].at.Before(since.Add(-listingSkew))
		})
		for _, e := range effects {
			if isNew {
				seen[e] = &sighting{at: change.Time}
			}
			seen[e].by = append(seen[e].by, change.log)
		}
		if isNew {
			kept = append(kept, change)
		}
	}
	return kept
}
