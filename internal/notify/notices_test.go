package notify_test

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

const day = 24 * time.Hour

func in(wait time.Duration) *metav1.Time { return new(metav1.NewTime(time.Now().Add(wait))) }

// granted is a binding that is created now, and has its grant.
func granted(person string, lasts time.Duration, edits ...func(*v1.UserRoleBinding)) *v1.UserRoleBinding {
	binding := &v1.UserRoleBinding{
		ObjectMeta: metav1.ObjectMeta{Namespace: "web", Name: person, CreationTimestamp: metav1.Now()},
		Spec:       v1.UserRoleBindingSpec{ConnectionRef: v1.ConnectionReference{Name: "default"}, ExpiresAt: in(lasts)},
		Status:     v1.UserRoleBindingStatus{User: person, Claim: v1.GrantClaim{Organization: "acme", Roles: []string{"admin"}}},
	}
	for _, edit := range edits {
		edit(binding)
	}
	return binding
}

func ofGroup(binding *v1.UserRoleBinding) {
	binding.OwnerReferences = []metav1.OwnerReference{{APIVersion: "rolesync.dev/v1", Kind: "GroupRoleBinding", Name: "rota", Controller: new(true)}}
}

func TestExpiringComesADayAheadOnceAndAgainAfterAnExtension(t *testing.T) {
	inBubble(t, func(w *world) {
		receiver := w.receiver(hook, v1.CauseExpiring)
		w.start(receiver)
		w.pass(10 * time.Second)
		own := granted("jane", 3*day)
		w.index.Put(own)
		w.index.Put(granted("kim", 3*day, ofGroup))
		w.index.Put(granted("sam", 3*day, ofGroup))
		w.pass(2*day - time.Second)
		w.Expect(w.stored()).To(BeEmpty())
		w.pass(2 * time.Second)
		const ends = ": the grant of admin ends at 2000-01-04T00:00:10Z"
		w.Expect(w.accepted()).To(Equal([]string{"jane" + ends, "kim" + ends, "sam" + ends}))
		notice, _ := w.attempts()[0].event(w)
		w.Expect(notice.Type()).To(Equal("dev.rolesync.notice.v1"))

		w.pass(20 * time.Hour)
		w.restart(receiver)
		w.pass(time.Hour)
		w.Expect(w.accepted()).To(HaveLen(3))

		extended := own.DeepCopy()
		extended.Spec.ExpiresAt.Time = own.Spec.ExpiresAt.Add(2 * day)
		w.index.Put(extended)
		w.pass(4 * day)
		w.Expect(w.accepted()[3:]).To(Equal([]string{"jane: the grant of admin ends at 2000-01-06T00:00:10Z"}))
	})
}

func TestExpiringIsOnlyForLiveGrantsOfOverADay(t *testing.T) {
	inBubble(t, func(w *world) {
		w.index.Put(granted("short", day))
		for name, edit := range map[string]func(*v1.UserRoleBinding){
			"short-shift": func(b *v1.UserRoleBinding) { b.Spec.NotBefore = in(40 * time.Hour) },
			"standing":    func(b *v1.UserRoleBinding) { b.Spec.ExpiresAt = nil },
			"unclaimed":   func(b *v1.UserRoleBinding) { b.Status.Claim = v1.GrantClaim{} },
			"deleted":     func(b *v1.UserRoleBinding) { b.DeletionTimestamp = in(0) },
			"elsewhere":   func(b *v1.UserRoleBinding) { b.Spec.ConnectionRef.Name = "other" },
			"due":         func(*v1.UserRoleBinding) {},
		} {
			w.index.Put(granted(name, 2*day, edit))
		}
		w.start(w.receiver(hook))
		w.pass(3 * day)
		w.Expect(w.accepted()).To(HaveExactElements(HavePrefix("due:")))
	})
}

func stalled(reason string) *v1.UserRoleBinding {
	return granted("jane", day, func(b *v1.UserRoleBinding) {
		b.Status.Conditions = []metav1.Condition{{Type: v1.ConditionStalled, Status: metav1.ConditionTrue, Reason: reason, Message: "mend it"}}
	})
}

func TestStalledComesOnceForEachReason(t *testing.T) {
	inBubble(t, func(w *world) {
		w.start(w.receiver(hook))
		w.notifier.NoteStalled(granted("jane", day), stalled("Conflict"))
		w.notifier.NoteStalled(stalled("Conflict"), stalled("Conflict"))
		w.notifier.NoteStalled(stalled("Conflict"), stalled("Rejected"))
		w.notifier.NoteStalled(stalled("Rejected"), granted("jane", day))
		w.pass(time.Second)
		w.Expect(w.accepted()).To(Equal([]string{"UserRoleBinding web/jane is Conflict: mend it", "UserRoleBinding web/jane is Rejected: mend it"}))
	})
}

func TestNoNoticeIsWrittenThatNoReceiverWants(t *testing.T) {
	inBubble(t, func(w *world) {
		w.index.Put(granted("jane", 2*day))
		w.start(w.receiver(hook, v1.CauseHandEdit))
		w.notifier.NoteStalled(granted("jane", day), stalled("Conflict"))
		w.pass(3 * day)
		w.Expect(w.stored()).To(BeEmpty())
	})
}

func TestNoExpiringIfTheNextShiftKeepsTheRole(t *testing.T) {
	inBubble(t, func(w *world) {
		w.start(w.receiver(hook, v1.CauseExpiring))
		w.pass(10 * time.Second)
		for person, shift := range map[string]struct {
			startsIn time.Duration
			problem  string
		}{"jane": {3 * day, ""}, "sam": {3*day + time.Second, ""}, "tom": {3 * day, "there is no such role"}} {
			theirs := func(binding *v1.UserRoleBinding) { binding.Spec.User.Username = person }
			w.index.Put(granted(person, 3*day, theirs))
			w.index.Put(granted(person, 9*day, theirs, func(next *v1.UserRoleBinding) {
				next.Name, next.Spec.NotBefore = person+"-next", in(shift.startsIn)
				next.Status = v1.UserRoleBindingStatus{StartProblem: shift.problem}
				next.Status.Conditions = []metav1.Condition{{Type: v1.ConditionReady, Status: metav1.ConditionTrue, Reason: v1.ReasonScheduled}}
			}))
		}
		w.pass(3 * day)
		w.Expect(w.accepted()).To(HaveExactElements(HavePrefix("sam: "), HavePrefix("tom: ")))
	})
}
