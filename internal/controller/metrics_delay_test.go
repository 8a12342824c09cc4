package controller

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

func TestARevocationAgesFromTheEndOfItsDelay(t *testing.T) {
	deletedAt := time.Date(2030, 1, 15, 12, 0, 0, 0, time.UTC)
	delaying := &plan.Connection{Settings: &v1.ConnectionSettings{RevocationDelay: &metav1.Duration{Duration: 5 * time.Minute}}}
	for _, c := range []struct {
		name       string
		connection *plan.Connection
		passed     time.Duration
		brake      v1.RevocationState
		expiresAt  *metav1.Time
		state      string
		age        time.Duration
	}{
		{name: "within the delay", connection: delaying, passed: 299 * time.Second, state: revocationPending},
		{name: "after it", connection: delaying, passed: 6 * time.Minute, state: revocationPending, age: time.Minute},
		{name: "held after it", connection: delaying, passed: 301 * time.Second, brake: v1.RevocationHeld, state: revocationHeld, age: time.Second},
		{
			name: "expired within it", connection: delaying, passed: 3 * time.Minute, expiresAt: new(metav1.NewTime(deletedAt.Add(time.Minute))),
			state: revocationOverdue, age: 2 * time.Minute,
		},
		{name: "with its connection gone", passed: time.Minute, state: revocationPending, age: time.Minute},
	} {
		t.Run(c.name, func(t *testing.T) {
			binding := &v1.UserRoleBinding{ObjectMeta: metav1.ObjectMeta{DeletionTimestamp: new(metav1.NewTime(deletedAt))}}
			binding.Spec.ExpiresAt, binding.Status.Claim = c.expiresAt, v1.GrantClaim{Organization: "organization_1", Revocation: c.brake}
			sums := tally{now: deletedAt.Add(c.passed), objects: map[objectClass]int{}, oldest: map[revocationClass]time.Duration{}}
			sums.addManaged(binding, c.connection)
			NewWithT(t).Expect(sums.oldest).To(Equal(map[revocationClass]time.Duration{{state: c.state}: c.age}))
		})
	}
}
