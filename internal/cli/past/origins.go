package past

import (
	"slices"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/history"
)

// maxSearched bounds the records from before a baseline that are searched for the origin of a grant.
const maxSearched = 50_000

// Origins finds the change that gave each grant. It looks back from the baseline for as long as every change was
// recorded.
func (s State) Origins() *access.Origins {
	origins := &access.Origins{At: s.At, Given: s.GivenBy(), HeldBefore: s.BaselineAt}
	var next int64
	for _, record := range s.log {
		if record.Baseline != nil && record.Baseline.Part == 1 && record.Time.Equal(s.BaselineAt) {
			next = record.Sequence
		}
	}
	search := originSearch{Origins: origins}
	for _, segment := range slices.Backward(s.Source.Segments) {
		spec := segment.Spec
		if spec.FirstSequence >= next {
			continue
		}
		if spec.LastSequence != next-1 || search.searched > maxSearched {
			break
		}
		next = spec.FirstSequence
		if s.Source.onlyBaseline(spec.FirstSequence, spec.LastSequence) {
			search.gapWasReconciled = false
			if spec.BaselineRecords > 0 {
				origins.HeldBefore = spec.From.UTC()
			}
		} else if log, err := s.Source.unpack(segment); err != nil || len(log) == 0 || !search.goBack(log) {
			break
		}
	}
	return origins
}

// onlyBaseline tells without unpacking, which saves most of the work in a large organization.
func (s *Source) onlyBaseline(first, last int64) bool {
	for _, segment := range s.Segments {
		if spec := segment.Spec; spec.FirstSequence <= first && last < spec.FirstSequence+int64(spec.BaselineRecords) {
			return true
		}
	}
	return false
}

type originSearch struct {
	*access.Origins
	searched int
	// gapWasReconciled says that a gap here was followed by the changes that were made in it. One that ends with a
	// baseline was not.
	gapWasReconciled bool
}

// goBack reports whether the search can go on before these records.
func (o *originSearch) goBack(log history.Log) bool {
	o.searched += len(log)
	for _, record := range slices.Backward(log) {
		switch {
		case record.Type == history.GapStarted && !o.gapWasReconciled:
			return false
		case record.Type == history.GapEnded:
			o.gapWasReconciled = true
		case record.Type == history.BaselinePart:
			o.gapWasReconciled, o.HeldBefore = false, record.Time
		case record.Type == history.RolesChanged, record.Type == history.AccountCreated:
			for _, role := range record.Gained() {
				if grant := (history.Grant{PersonID: record.Person.ID, Role: role}); o.Given[grant].Person == nil {
					o.Given[grant] = record
				}
			}
		}
	}
	return true
}
