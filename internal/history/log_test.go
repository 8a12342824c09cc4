package history_test

import (
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/history/historytest"
)

var (
	epoch        = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	organization = history.Organization{Backend: "OpusDNS", URL: "https://dns.example.com", ID: "organization_1"}
)

func hour(number int) time.Time { return epoch.Add(time.Duration(number) * time.Hour) }

func baseline(at int, role string) history.Record {
	state := history.NewState(organization)
	state.People["1"] = history.Person{ID: "1", Username: "jane", Roles: []string{role}}
	return state.Baseline(hour(at))[0]
}

func grant(at int, role string) history.Record {
	return history.Record{Time: hour(at), Type: history.RolesChanged, Person: &history.Person{ID: "1", Username: "jane"}, After: []string{role}}
}

func marker(at int, kind history.Type) history.Record {
	return history.Record{Time: hour(at), Type: kind, Message: "down"}
}

func TestAt(t *testing.T) {
	numbered := func(records ...history.Record) history.Log { return historytest.Numbered(records) }
	plain := numbered(baseline(1, "viewer"), grant(3, "admin"), marker(4, history.GapStarted), grant(6, "editor"), marker(6, history.GapEnded))
	holed := slices.Delete(numbered(baseline(1, "viewer"), grant(3, "admin"), grant(5, "editor"), baseline(7, "editor")), 1, 2)
	half := baseline(1, "viewer")
	half.Baseline.Parts = 2
	notice := grant(2, "admin")
	notice.Type = history.Notice

	for name, test := range map[string]struct {
		log           history.Log
		at, readAt    int
		role, unknown string
	}{
		"before the first record":          {plain, 0, 9, "", "the records begin at 2026-03-01T01:00:00Z"},
		"at the baseline":                  {plain, 1, 9, "viewer", ""},
		"before a change":                  {plain, 2, 9, "viewer", ""},
		"at a change":                      {plain, 3, 9, "admin", ""},
		"at the start of a gap":            {plain, 4, 9, "admin", ""},
		"in a gap":                         {plain, 5, 9, "", "from 2026-03-01T04:00:00Z to 2026-03-01T06:00:00Z: down"},
		"at the end of a gap":              {plain, 6, 9, "editor", ""},
		"after the last record":            {plain, 9, 9, "editor", ""},
		"after the read":                   {plain, 10, 9, "", "were read before that"},
		"with a checkpoint overdue":        {plain, 7, 32, "", "the manager has stopped recording"},
		"in a gap that has not ended":      {plain[:3], 8, 9, "", "since 2026-03-01T04:00:00Z"},
		"after deleted records":            {holed, 6, 9, "", "records have been deleted"},
		"at the baseline that follows":     {holed, 7, 9, "editor", ""},
		"with half a baseline":             {numbered(half, grant(3, "admin")), 4, 9, "", "no records of that time"},
		"with no records":                  {nil, 4, 9, "", "no records of that time"},
		"after a notice about a person":    {numbered(baseline(1, "viewer"), notice), 3, 9, "viewer", ""},
		"with only a notice for a day":     {numbered(baseline(1, "viewer"), marker(30, history.Notice)), 7, 32, "", "the manager has stopped recording"},
		"in a gap dated before a baseline": {numbered(baseline(1, "viewer"), baseline(3, "viewer"), marker(2, history.GapStarted)), 4, 9, "", "down"},
	} {
		t.Run(name, func(t *testing.T) {
			g := NewWithT(t)
			past, err := test.log.At(hour(test.at), hour(test.readAt))
			if test.unknown != "" {
				g.Expect(err).To(And(BeAssignableToTypeOf(&history.UnknownError{}), MatchError(ContainSubstring(test.unknown))))
				return
			}
			g.Expect(err).NotTo(HaveOccurred())
			g.Expect(past.People["1"].Roles).To(Equal([]string{test.role}))
		})
	}
}

func TestLatestNeedsEveryRecordSinceTheBaseline(t *testing.T) {
	g := NewWithT(t)
	log := historytest.Numbered(history.Log{baseline(1, "viewer"), grant(2, "admin"), grant(3, "editor"), grant(4, "admin")})
	past, known := log.Latest()
	g.Expect(known).To(BeTrue())
	g.Expect(past.GivenBy()[history.Grant{PersonID: "1", Role: "admin"}].Time).To(Equal(hour(4)))
	_, known = slices.Delete(log, 1, 2).Latest()
	g.Expect(known).To(BeFalse())
}
