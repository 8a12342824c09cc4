package history_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/history/historytest"
)

func someOf(t *rapid.T, names ...string) (chosen []string) {
	for _, name := range names {
		if rapid.Bool().Draw(t, name) {
			chosen = append(chosen, name)
		}
	}
	return chosen
}

func drawState(t *rapid.T) *history.State {
	state := history.NewState(organization)
	for _, name := range someOf(t, "admin", "editor") {
		state.Roles[name] = history.Role{Name: name, Permissions: someOf(t, "delete", "read"), PermissionsUnknown: rapid.Bool().Draw(t, "unknown")}
	}
	for _, id := range someOf(t, "1", "2", "3") {
		state.People[id] = history.Person{
			ID: id, Username: rapid.StringN(0, 3, -1).Draw(t, "username"), Roles: someOf(t, "admin", "editor", "viewer"),
			Owner: rapid.Bool().Draw(t, "owner"), Disabled: rapid.Bool().Draw(t, "disabled"),
		}
	}
	return state
}

// listing is what the organization held from a time on, unless a gap began.
type listing struct {
	at    time.Time
	state *history.State
	gap   bool
}

// drawHistory records some listings as the recorder would. Some are within one second, which AccessLogs round to.
func drawHistory(t *rapid.T) (log history.Log, listings []listing) {
	severalRoles := rapid.Bool().Draw(t, "several roles")
	last := listing{at: epoch, state: drawState(t)}
	log, listings = last.state.Baseline(epoch), []listing{last}
	for range rapid.IntRange(0, 8).Draw(t, "listings") {
		next := listing{at: last.at.Add(rapid.SampledFrom([]time.Duration{400 * time.Millisecond, time.Hour}).Draw(t, "wait")), state: drawState(t)}
		if listings[len(listings)-1].gap = rapid.IntRange(0, 3).Draw(t, "gap") == 0; listings[len(listings)-1].gap {
			log = append(log, history.Record{Time: last.at, Type: history.GapStarted, Message: "down"})
		}
		for _, change := range last.state.ChangesTo(next.state, severalRoles) {
			change.Time = next.at
			log = append(log, change)
		}
		log = append(log, history.Record{Time: next.at, Type: history.GapEnded})
		if rapid.Bool().Draw(t, "baseline") {
			log = append(log, next.state.Baseline(next.at)...)
		}
		last, listings = next, append(listings, next)
	}
	return historytest.Numbered(log), listings
}

// between is a time after a listing and before the next.
const between = 200 * time.Millisecond

func TestReplayGivesEachListing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := NewGomega(func(message string, _ ...int) { t.Fatal(message) })
		log, listings := drawHistory(t)
		stored, err := history.Unpack(pack(g, log)...)
		g.Expect(err).NotTo(HaveOccurred())
		written, err := json.Marshal(log)
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(json.Marshal(stored)).To(Equal(written))
		for _, listed := range listings {
			past, err := stored.At(listed.at, hour(9))
			g.Expect(err).NotTo(HaveOccurred())
			g.Expect(past.State).To(Equal(listed.state))
			_, err = stored.At(listed.at.Add(between), hour(9))
			g.Expect(err != nil).To(Equal(listed.gap))
		}
	})
}

func TestAroundAnswersAsTheWholeLogAndNeverWrongly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := NewGomega(func(message string, _ ...int) { t.Fatal(message) })
		log, listings := drawHistory(t)
		segments := pack(g, log)
		// Nothing shows that the very last was deleted.
		if lost := rapid.IntRange(0, 2*len(segments)).Draw(t, "deleted"); lost < len(segments)-1 {
			segments = slices.Delete(segments, lost, lost+1)
		}
		whole, err := history.Unpack(segments...)
		g.Expect(err).NotTo(HaveOccurred())
		for _, listed := range listings {
			for _, at := range []time.Time{listed.at, listed.at.Add(between)} {
				part, err := history.Unpack(history.Around(segments, at)...)
				g.Expect(err).NotTo(HaveOccurred())
				expected, expectedErr := whole.At(at, hour(9))
				past, err := part.At(at, hour(9))
				g.Expect(err == nil).To(Equal(expectedErr == nil), "%v against %v", err, expectedErr)
				if err == nil {
					g.Expect(past.State).To(And(Equal(expected.State), Equal(listed.state)))
				}
			}
		}
	})
}

func TestABaselineOfManyPartsReplaysWhole(t *testing.T) {
	g, state := NewWithT(t), history.NewState(organization)
	for i := range 3000 {
		id := hour(i).String()
		state.People[id] = history.Person{ID: id, Username: strings.Repeat("n", 200)}
	}
	segments := pack(g, historytest.Numbered(state.Baseline(epoch)))
	g.Expect(len(segments)).To(BeNumerically(">", 2))
	log, err := history.Unpack(history.Around(segments, hour(1))...)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(log.At(hour(1), hour(1))).To(HaveField("State", Equal(state)))

	segments = slices.Delete(segments, 1, 2)
	g.Expect(history.LastBaseline(segments, hour(1))).To(Equal(-1))
	log, err = history.Unpack(segments...)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(log.At(hour(1), hour(1))).Error().To(HaveOccurred())
}
