package notify

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// warningTime is how long before its end a grant is announced.
	warningTime = 24 * time.Hour
	// rescanInterval is how soon a new or edited binding is seen.
	rescanInterval = time.Minute
)

// NoteStalled writes a notice if a new status is Stalled, and the earlier one was not, or for another reason.
func (n *Notifier) NoteStalled(before, after plan.Object) {
	now := meta.FindStatusCondition(after.Progress().Conditions, v1.ConditionStalled)
	earlier := meta.FindStatusCondition(before.Progress().Conditions, v1.ConditionStalled)
	if now != nil && (earlier == nil || earlier.Reason != now.Reason) && n.wanted(v1.CauseStalled) {
		text := fmt.Sprintf("%s is %s: %s", plan.KeyOf(after), now.Reason, now.Message)
		n.History.Notice(plan.Clip(text, maxDescription), plan.AttributeTo(n.Index, after, v1.CauseStalled))
	}
}

// expiryWatch writes one notice for each grant that ends within a day.
type expiryWatch struct {
	*Notifier
	// announced has the time of each recent notice. It is nil until the stored ones have been read.
	announced map[announcement]time.Time
}

// announcement is what a stored notice shows of a grant. The message has the date, so an extension is a new one.
type announcement struct{ object, message string }

// check announces what is due, and returns how long to wait for the next check.
func (w *expiryWatch) check(ctx context.Context) time.Duration {
	now := time.Now()
	if stored := w.History.Status(); !stored.Loaded || stored.Problem != "" {
		return longQuiet
	}
	due, wait := w.scan(now)
	if len(due) > 0 && w.announced == nil && w.load(ctx, now) != nil {
		return wait // The senders report a history that cannot be read.
	}
	maps.DeleteFunc(w.announced, func(_ announcement, at time.Time) bool { return now.Sub(at) > warningTime })
	for _, binding := range due {
		object, isChild := plan.ParentOf(binding)
		if !isChild {
			object = plan.KeyOf(binding)
		}
		if key := (announcement{object.String(), describeExpiry(binding)}); w.announced[key].IsZero() {
			w.announced[key] = now
			w.History.Notice(key.message, plan.AttributeTo(w.Index, binding, v1.CauseExpiring))
		}
	}
	return wait
}

// scan returns the grants that are in their last day, and the time until the next one may be.
func (w *expiryWatch) scan(now time.Time) (due []*v1.UserRoleBinding, wait time.Duration) {
	wait = rescanInterval
	for _, object := range w.Index.List() {
		binding, is := object.(*v1.UserRoleBinding)
		if connection, _ := plan.ConnectionOf(object); !is || connection != w.Connection || !isLongGrant(binding, now) {
			continue
		}
		if left := plan.Expiry(binding).Add(-warningTime).Sub(now); left > 0 {
			wait = min(wait, left)
		} else if !plan.ContinuedByNext(w.Index, binding) {
			due = append(due, binding)
		}
	}
	slices.SortFunc(due, func(a, b *v1.UserRoleBinding) int {
		return cmp.Or(cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
	})
	return due, wait
}

// isLongGrant reports whether the binding has a live, temporary grant whose whole window is over a day.
func isLongGrant(binding *v1.UserRoleBinding, now time.Time) bool {
	start, end := cmp.Or(binding.Spec.NotBefore, &binding.CreationTimestamp), plan.Expiry(binding)
	return !end.IsZero() && end.Sub(start.Time) > warningTime &&
		len(binding.Status.Claim.Roles) > 0 && plan.PhaseOf(binding, now) == plan.BindingActive
}

func describeExpiry(binding *v1.UserRoleBinding) string {
	person := cmp.Or(binding.Status.User, binding.Status.UserID)
	return plan.Clip(fmt.Sprintf("%s: the grant of %s ends at %s",
		person, plan.Clip(strings.Join(binding.Status.Claim.Roles, ", "), maxField), plan.Timestamp(plan.Expiry(binding))), maxDescription)
}

func (w *expiryWatch) load(ctx context.Context, now time.Time) error {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	notices, err := w.History.NoticesSince(ctx, now.Add(-warningTime))
	if err != nil {
		return err
	}
	w.announced = map[announcement]time.Time{}
	for _, notice := range notices {
		w.announced[announcement{notice.Object, notice.Message}] = notice.Time
	}
	return nil
}
