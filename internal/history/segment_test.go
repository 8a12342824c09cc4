package history_test

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/history/historytest"
)

const maxObjectBytes = 512 << 10

func pack(g Gomega, log history.Log) []v1.AccessLog {
	segments, err := historytest.AccessLogs("team", v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}, log)
	g.Expect(err).NotTo(HaveOccurred())
	return segments
}

func storedSizes(g Gomega, segments []v1.AccessLog) (total, largest int) {
	for _, segment := range segments {
		stored, err := json.Marshal(segment)
		g.Expect(err).NotTo(HaveOccurred())
		total, largest = total+len(stored), max(largest, len(stored))
	}
	return total, largest
}

func TestALargeOrganizationStaysUnder20MiB(t *testing.T) {
	g := NewWithT(t)
	log := historytest.Large(epoch)
	total, largest := storedSizes(g, pack(g, log))
	t.Logf("%d records in %d bytes, at most %d in one object", len(log), total, largest)
	g.Expect(total).To(BeNumerically("<", 20<<20))
	g.Expect(largest).To(BeNumerically("<", maxObjectBytes))
}

func TestHostileNamesFillNoAccessLog(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, test := range map[string]struct {
		people, length int
		first, last    rune
	}{
		"that do not compress":        {2000, 250, '#', '~'},
		"that JSON spells at length":  {2000, 250, 1, 7},
		"of four bytes to the letter": {1000, 250, 0x10000, 0x10ffff},
		"of a megabyte":               {2, 1 << 20, '#', '~'},
	} {
		t.Run(name, func(t *testing.T) {
			g := NewWithT(t)
			states := []*history.State{history.NewState(organization), history.NewState(organization)}
			for _, state := range states {
				for i := range test.people {
					letters := make([]rune, test.length)
					for j := range letters {
						letters[j] = test.first + random.Int32N(test.last-test.first)
					}
					state.People[strconv.Itoa(i)] = history.Person{ID: strconv.Itoa(i), Username: string(letters)}
				}
			}
			log := history.Log(states[0].Baseline(epoch))
			for _, change := range states[0].ChangesTo(states[1], false) {
				change.Time = epoch
				log = append(log, change)
			}
			segments := pack(g, historytest.Numbered(log))
			_, largest := storedSizes(g, segments)
			g.Expect(largest).To(BeNumerically("<", maxObjectBytes*3/4))
			stored, err := history.Unpack(segments...)
			g.Expect(err).NotTo(HaveOccurred())
			g.Expect(stored.At(epoch, epoch)).To(HaveField("People", HaveLen(test.people)))
		})
	}
}

func TestUnpackRefusesWhatItCannotTrust(t *testing.T) {
	for name, test := range map[string]struct {
		last    history.Record
		spoil   func(*v1.AccessLogSpec)
		message string
	}{
		"cut short":          {grant(2, "b"), func(spec *v1.AccessLogSpec) { spec.Records = spec.Records[:len(spec.Records)-9] }, "is damaged"},
		"not gzip":           {grant(2, "b"), func(spec *v1.AccessLogSpec) { spec.Records = []byte("{}") }, "is damaged"},
		"a wrong checksum":   {grant(2, "b"), func(spec *v1.AccessLogSpec) { spec.Records[len(spec.Records)-6]++ }, "is damaged"},
		"too few records":    {grant(2, "b"), func(spec *v1.AccessLogSpec) { spec.LastSequence++ }, "is damaged: it does not hold records 1 to 3"},
		"a later version":    {grant(2, "b"), func(spec *v1.AccessLogSpec) { spec.Version++ }, "has format version 2"},
		"a change of nobody": {marker(2, history.RolesChanged), func(*v1.AccessLogSpec) {}, "is damaged: record 2 is incomplete"},
		"an unknown type":    {marker(2, "Other"), func(*v1.AccessLogSpec) {}, "upgrade"},
	} {
		t.Run(name, func(t *testing.T) {
			g := NewWithT(t)
			segment := pack(g, historytest.Numbered(history.Log{grant(1, "a"), test.last}))[0]
			test.spoil(&segment.Spec)
			g.Expect(history.Unpack(segment)).Error().To(MatchError(And(ContainSubstring("AccessLog team/"), ContainSubstring(test.message))))
		})
	}
}

// The files are never written again: clusters keep such objects for years.
func TestVersion1StaysReadable(t *testing.T) {
	g := NewWithT(t)
	content, err := os.ReadFile("testdata/accesslog-v1.json")
	g.Expect(err).NotTo(HaveOccurred())
	var segment v1.AccessLog
	g.Expect(json.Unmarshal(content, &segment)).To(Succeed())
	log, err := history.Unpack(segment)
	g.Expect(err).NotTo(HaveOccurred())

	records, err := os.ReadFile("testdata/accesslog-v1.records.json")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(json.Marshal(log)).To(MatchJSON(records))
	g.Expect(log.Gaps(hour(9))).To(Equal([]history.Gap{{From: hour(4), Until: hour(5), Why: "the manager was stopped"}}))
	g.Expect(log.At(hour(9), hour(9))).To(HaveField("State", Equal(&history.State{
		Organization: organization,
		Roles: map[string]history.Role{
			"admin": {Name: "admin", BuiltIn: true, PermissionsUnknown: true}, "oncall": {Name: "oncall", Permissions: []string{"dns:delete", "dns:read"}},
		},
		People: map[string]history.Person{
			"1": {ID: "1", Username: "olivia", Owner: true, Roles: []string{"admin"}},
			"2": {ID: "2", Username: "jane.roe", Email: "jane@example.com", Disabled: true, Roles: []string{"oncall"}},
		},
	})))
}
