package cli_test

import (
	"slices"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/past"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/history/historytest"
)

// recordsBegin is less than a day ago, so that no checkpoint is overdue.
var recordsBegin = time.Now().UTC().Truncate(time.Hour).Add(-20 * time.Hour)

func atHour(number int) time.Time { return recordsBegin.Add(time.Duration(number) * time.Hour) }
func hourText(number int) string  { return atHour(number).Format(time.RFC3339) }

var (
	recordedJane = history.Person{ID: "user_1", Username: "jane", Email: "jane@example.com"}
	recordedSam  = history.Person{ID: "user_2", Username: "sam"}
	byHand       = history.Why{Cause: v1.CauseHandEdit, Author: "user user_9"}
	forIncident  = history.Why{Cause: v1.CauseApplied, Object: "GroupRoleBinding default/sre", Group: "sre", Reason: "INC-42", Author: "main@sha1:0a1b"}
)

// baselineAt has sam as a viewer.
func baselineAt(hour int, organization string, janesRoles ...string) history.Record {
	jane, sam := recordedJane, recordedSam
	jane.Roles, sam.Roles = janesRoles, []string{"viewer"}
	return history.Record{Time: atHour(hour), Type: history.BaselinePart, Baseline: &history.Baseline{
		Part: 1, Parts: 1, Organization: history.Organization{Backend: "OpusDNS", URL: "https://dns.example.com", ID: organization},
		Roles:  []history.Role{{Name: "on_call", Permissions: []string{"dns:delete"}}, {Name: "viewer", BuiltIn: true, Permissions: []string{"domains:read"}}},
		People: []history.Person{jane, sam},
	}}
}

func granted(hour int, person history.Person, role string, why history.Why) history.Record {
	return history.Record{Time: atHour(hour), Type: history.RolesChanged, Person: &person, After: []string{role}, Why: why}
}

func revoked(hour int, person history.Person, role string, why history.Why) history.Record {
	return history.Record{Time: atHour(hour), Type: history.RolesChanged, Person: &person, Before: []string{role}, Why: why}
}

func onCallBecomes(hour int, before, after string) history.Record {
	return history.Record{Time: atHour(hour), Type: history.RoleUpdated, Role: &history.Role{Name: "on_call"}, Before: []string{before}, After: []string{after}, Why: byHand}
}

func noted(hour int, kind history.Type) history.Record {
	return history.Record{Time: atHour(hour), Type: kind, Message: "the backend was down"}
}

// incident has a grant at hour 2, an edit of its role at 4, a rename at 5, and a gap from 6 to 8 in which it ends.
func incident() history.Log {
	renamed := history.Person{ID: recordedJane.ID, Username: "jroe", Email: "jroe@example.com"}
	return history.Log{
		baselineAt(0, "acme"), granted(2, recordedJane, "on_call", forIncident), onCallBecomes(4, "dns:delete", "dns:manage"),
		{Time: atHour(5), Type: history.AccountUpdated, Person: &renamed, Before: []string{"username jane"}, After: []string{"username jroe"}, Why: byHand},
		noted(6, history.GapStarted), revoked(8, renamed, "on_call", history.Why{Cause: v1.CauseExpired, Inferred: true}), noted(8, history.GapEnded),
		onCallBecomes(9, "dns:manage", "dns:read"), revoked(10, recordedSam, "viewer", byHand), noted(11, history.Notice), noted(12, history.Checkpoint),
	}
}

func (c *cluster) record(name string, log history.Log) *cluster {
	return c.recordAs("default", v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: name}, log)
}

func (c *cluster) recordAs(namespace string, connection v1.ConnectionReference, log history.Log) *cluster {
	GinkgoHelper()
	segments, err := historytest.AccessLogs(namespace, connection, historytest.Numbered(slices.Clone(log)))
	Expect(err).NotTo(HaveOccurred())
	c.logs = append(c.logs, segments...)
	return c
}

// exported returns what `history -o json` prints for a cluster with these records.
func exported(log history.Log, flags ...string) string {
	GinkgoHelper()
	return newCluster().record("default", log).run(append([]string{"history", "-o", "json"}, flags...)...).expect(0)
}

// changeHours returns the hour of each change in the output of `history -o json`.
func changeHours(r result) (hours []int) {
	GinkgoHelper()
	for _, change := range decoded[past.Timeline](r.expect(0)).Changes {
		hours = append(hours, int(change.Time.Sub(recordsBegin).Hours()))
	}
	return hours
}

func failsWith(words ...string) OmegaMatcher {
	matchers := []OmegaMatcher{HaveField("Status", 2)}
	for _, part := range words {
		matchers = append(matchers, HaveField("Err", ContainSubstring(part)))
	}
	return And(matchers...)
}
