package controller

import (
	"fmt"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

func withRevocationDelay(t *rapid.T, c *choices) []action {
	c.add(func(t *rapid.T) action {
		return someOf(t, allObjects).renamePruningFirst(pick(t, 0, 150*time.Millisecond, 2*time.Second, interval))
	})
	return []action{setRevocationDelay(pick(t, 3*time.Second, 8*time.Second, 2*interval))}
}

func setRevocationDelay(length time.Duration) action {
	return forEach(connectionNames, func(connection string) action {
		return configure(connection, fmt.Sprint("revocationDelay ", length), func(s *v1.ConnectionSettings) {
			s.RevocationDelay = &metav1.Duration{Duration: length}
		})
	})
}

func (s selection) renamePruningFirst(gap time.Duration) action {
	return s.each(fmt.Sprint("prune, and ", gap, " later apply by another name,"), func(w *world, old plan.Object) {
		w.delete(plan.KeyOf(old))
		w.pass(gap)
		w.apply(manifestOf(old, old.GetName()+"-x"))
	})
}

// delayEnd is zero for an object that is not deleted, or whose connection has no revocationDelay.
func (w *world) delayEnd(object plan.Object) time.Time {
	length, deleted := w.settings(connectionName(object)).RevocationDelay, object.GetDeletionTimestamp()
	if length == nil || deleted == nil {
		return time.Time{}
	}
	return deleted.Add(length.Duration)
}

// isDelayed reports whether a deleted binding may still keep its grant for a successor.
func (w *world) isDelayed(binding *v1.UserRoleBinding) bool {
	return !isPastExpiry(binding) && time.Now().Before(w.delayEnd(binding))
}

func expectNoWritesDuring(during action) action {
	var before time.Time
	return sequence("with no write: "+during.about,
		underLock("note the last write", func(w *world) { before = w.pastUsers[len(w.pastUsers)-1].at }),
		during,
		underLock("expect no write since", func(w *world) {
			if last := w.pastUsers[len(w.pastUsers)-1].at; !last.Equal(before) {
				w.violatef("the backend was written at %s, though nothing should have changed", last.Format("04:05"))
			}
		}),
	)
}

// longDelay is well past the time that the model gives an expiry or a block.
const longDelay = 6 * interval

var delayHistories = []fixedHistory{
	{"a rename that prunes first", vendor.writes, func(v vendor) []action {
		return []action{
			setRevocationDelay(longDelay), bind(firstConnection, "a", "ann", v.lowRole(), 0).wait(settled),
			expectNoWritesDuring(objectNamed(firstConnection, "a").renamePruningFirst(interval).wait(longDelay)), expectRoles("ann", v.lowRole()),
		}
	}},
	{"a temporary binding renamed over a standing one", vendor.writes, func(v vendor) []action {
		return []action{
			setRevocationDelay(longDelay), bind(firstConnection, "a", "ann", v.highRole(), time.Hour),
			bind(firstConnection, "b", "ann", v.lowRole(), 0).wait(settled),
			expectNoWritesDuring(objectNamed(firstConnection, "a").renamePruningFirst(interval).wait(longDelay)),
		}
	}},
	{"a restart", vendor.writes, func(v vendor) []action {
		return []action{
			setRevocationDelay(longDelay), bind(firstConnection, "a", "ann", v.lowRole(), 0).wait(settled), everyBinding.delete().wait(longDelay - interval),
			restart().wait(interval - 2*time.Second), expectRoles("ann", v.lowRole()),
			sequence("let the delay end").wait(settled), expectRoles("ann"),
		}
	}},
	{"an expiry within it", vendor.writes, func(v vendor) []action {
		return []action{
			setRevocationDelay(longDelay), bind(firstConnection, "a", "ann", v.lowRole(), 2*settled).wait(settled),
			everyBinding.delete().wait(2 * settled), expectRoles("ann"),
		}
	}},
	{"a block within it", vendor.writes, func(v vendor) []action {
		return []action{
			setRevocationDelay(longDelay), bind(firstConnection, "a", "ann", v.lowRole(), 0).wait(settled),
			everyBinding.delete().wait(time.Second), block("ann").wait(settled), expectRoles("ann"),
		}
	}},
}
