// Package historytest makes up histories for tests and the benchmark.
package historytest

import (
	"fmt"
	"math/rand/v2"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// The shape of Large. With a retention of 400 days the recorder takes a baseline every 100, and keeps up to 500.
const (
	Users         = 20_000
	ChangesPerDay = 100
	Days          = 500
	baselineDays  = 100
	roles         = 200
	day           = 24 * time.Hour

	// RarePermission is in one role only.
	RarePermission = "dns:delete"
)

// Large returns the most that is kept of a large organization, up to the time. Its names, IDs
// and revisions are random, so that it compresses no better than a real one.
func Large(until time.Time) history.Log {
	random := rand.New(rand.NewPCG(1, 2))
	word := func(alphabet string, length int) string {
		letters := make([]byte, length)
		for i := range letters {
			letters[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(letters)
	}
	const letters, hex = "abcdefghijklmnopqrstuvwxyz", "0123456789abcdef"
	role := func(i int) string { return fmt.Sprintf("team_role_%03d", i) }

	state := history.NewState(history.Organization{Backend: string(v1.BackendOpusDNS), URL: "https://dns.example.com", ID: "organization_1"})
	for i := range roles {
		state.Roles[role(i)] = history.Role{Name: role(i), Permissions: []string{"contacts:read", "dns:read", "domains:read"}}
	}
	state.Roles[role(0)] = history.Role{Name: role(0), Permissions: []string{RarePermission}}
	ids := make([]string, Users)
	for i := range ids {
		name := word(letters, 6) + "." + word(letters, 8)
		ids[i] = "user_" + word("0123456789abcdefghjkmnpqrstvwxyz", 26)
		state.People[ids[i]] = history.Person{ID: ids[i], Username: name, Email: name + "@example.com", Roles: []string{role(random.IntN(roles))}}
	}

	var log history.Log
	for days := 0; ; days++ {
		midnight := until.UTC().Truncate(time.Millisecond).Add(time.Duration(days-Days) * day)
		if days%baselineDays == 0 {
			log = append(log, state.Baseline(midnight)...)
		}
		if days == Days {
			return Numbered(log)
		}
		for i := range ChangesPerDay {
			const slot = day / ChangesPerDay
			person := state.People[ids[random.IntN(Users)]]
			before := person
			for person.Roles[0] == before.Roles[0] {
				person.Roles = []string{role(random.IntN(roles))}
			}
			state.People[person.ID] = person
			change := history.PersonChanges(&before, &person, false)[0]
			change.Time = midnight.Add(time.Duration(i)*slot + time.Second + time.Duration(random.Int64N(int64(slot/2)))).Truncate(time.Millisecond)
			change.Why = history.Why{
				Cause: v1.CauseApplied, Object: "UserRoleBinding access/" + person.Username, Author: "main@sha1:" + word(hex, 40),
				Reason: "Approved in ticket ACCESS-" + word(hex[:10], 6),
			}
			log = append(log, change)
		}
	}
}

// Numbered gives the records the sequence numbers from 1.
func Numbered(log history.Log) history.Log {
	for i := range log {
		log[i].Sequence = int64(i + 1)
	}
	return log
}

// AccessLogs packs the records into objects, as the recorder would store them in the namespace.
func AccessLogs(namespace string, connection v1.ConnectionReference, log history.Log) ([]v1.AccessLog, error) {
	specs, err := history.Pack(connection, log)
	objects, label := make([]v1.AccessLog, len(specs)), plan.ShortName(connection)
	for i, spec := range specs {
		objects[i] = v1.AccessLog{
			TypeMeta: metav1.TypeMeta{APIVersion: v1.GroupVersion.String(), Kind: "AccessLog"}, Spec: spec,
			ObjectMeta: metav1.ObjectMeta{
				Namespace: namespace, Name: fmt.Sprintf("%s-%010d", label, spec.FirstSequence), Labels: map[string]string{v1.LabelConnection: label},
			},
		}
	}
	return objects, err
}
