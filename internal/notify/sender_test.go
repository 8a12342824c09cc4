package notify_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/notify"
)

var jane, sam = grant("jane", v1.CauseHandEdit), grant("sam", v1.CauseApplied)

func TestANewReceiverGetsOnlyLaterChangesOfItsCausesWithinASecond(t *testing.T) {
	inBubble(t, func(w *world) {
		w.save(grant("earlier", v1.CauseHandEdit))
		w.start(w.receiver(hook, v1.CauseHandEdit))
		w.save(sam, jane)
		w.pass(time.Second)
		w.Expect(w.accepted()).To(Equal(described(jane)))
		w.Expect(*w.status().Delivered).To(BeEquivalentTo(3))
	})
}

func TestRecordsThatAreNoNewsCauseNoMessageAndNoWriteOfStatus(t *testing.T) {
	inBubble(t, func(w *world) {
		w.start(w.receiver(hook))
		w.save(history.Record{Type: history.Checkpoint}, history.Record{Type: history.GapStarted}, history.Record{Type: history.GapEnded})
		w.pass(time.Hour)
		w.Expect(w.attempts()).To(BeEmpty())
		w.Expect(*w.status().Delivered).To(BeZero())
		w.Expect(w.changes.Load()).To(BeZero())
	})
}

func TestChangesOutlastAnHourOfOutageAndARestartOneByOneAndInOrder(t *testing.T) {
	inBubble(t, func(w *world) {
		w.start(w.receiver(hook))
		w.answerWith(httpStatus(http.StatusServiceUnavailable))
		began, changes := time.Now(), grants(120)
		for i, change := range changes {
			w.save(change)
			if w.pass(30 * time.Second); i == 100 {
				w.Expect(w.status().FailingSince).To(BeTemporally("~", began, 2*time.Second))
				w.restart(w.receiver(hook))
			}
		}
		w.Expect(w.status().Problem).To(And(ContainSubstring("record 1 "), ContainSubstring("HTTP 503")))
		failed := w.attempts()
		w.Expect(len(failed)).To(BeNumerically("~", 70, 15), "about one a minute")
		w.Expect(failed[len(failed)-1].body).To(Equal(failed[0].body), "the same event, with the same id")

		w.answerWith(nil)
		w.pass(80 * time.Second)
		w.Expect(w.accepted()).To(Equal(described(changes...)))
		w.Expect(w.status()).To(Equal(notify.Status{SecretName: hook, Delivered: new(int64(120))}))
	})
}

func TestARestartInTheMiddleOfABatchGoesOnWithTheFirstUnsentRecord(t *testing.T) {
	inBubble(t, func(w *world) {
		w.start(w.receiver(hook))
		w.answerWith(func(out http.ResponseWriter, _ *http.Request) {
			if len(w.attempts()) >= 2 {
				out.WriteHeader(http.StatusBadRequest)
			}
		})
		changes := grants(5)
		w.save(changes...)
		w.pass(time.Minute)
		w.Expect(w.status().Problem).To(And(ContainSubstring("record 3 "), ContainSubstring("check the format")))
		w.answerWith(nil)
		w.restart(w.receiver(hook))
		w.pass(time.Minute)
		w.Expect(w.accepted()).To(Equal(described(changes...)))
	})
}

func TestRetryAfterIsObeyedAndOnlyALongPauseIsReported(t *testing.T) {
	for header, pause := range map[string]time.Duration{"3": 3 * time.Second, "300": 5 * time.Minute} {
		inBubble(t, func(w *world) {
			w.start(w.receiver(hook))
			w.answerWith(func(out http.ResponseWriter, _ *http.Request) {
				out.Header().Set("Retry-After", header)
				out.WriteHeader(http.StatusTooManyRequests)
			})
			w.save(jane)
			w.pass(time.Second)
			failing := w.status().Problem != ""
			w.Expect(failing).To(Equal(pause > time.Minute))
			w.answerWith(nil)
			w.pass(time.Hour)
			w.Expect(w.attempts()).To(HaveLen(2))
			w.Expect(w.attempts()[1].at.Sub(w.attempts()[0].at)).To(Equal(pause))
		})
	}
}

func TestAReceiverThatHangsHoldsUpNoOtherAndANewURLIsTriedAtOnce(t *testing.T) {
	inBubble(t, func(w *world) {
		hanging, sound := w.receiver(hook+"/hangs"), w.receiver(hook)
		w.answerWith(func(_ http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, "hangs") {
				<-r.Context().Done()
			}
		})
		w.start(hanging, sound)
		w.save(jane)
		w.pass(time.Second)
		w.Expect(w.attempts()).To(HaveLen(1))
		w.pass(10 * time.Minute)
		w.Expect(w.notifier.Status()).To(HaveExactElements(HaveField("Problem", ContainSubstring("does not answer")), HaveField("Problem", "")))

		hanging.Destination = w.receiver(hook + "/new").Destination
		w.notifier.Configure([]notify.Receiver{hanging, sound})
		w.pass(15 * time.Second)
		w.Expect(w.attempts()).To(HaveLen(2))
		w.Expect(w.attempts()[1].url).To(Equal(hook + "/new"))
		w.Expect(w.status().Problem).To(BeEmpty())
	})
}

func TestChangesWaitForAMissingSecretButNotForARemovedReceiver(t *testing.T) {
	inBubble(t, func(w *world) {
		broken, removed := w.receiver(hook), w.receiver(hook+"/removed")
		broken.Problem = "no Secret"
		w.answerWith(httpStatus(http.StatusNotFound))
		w.start(broken, removed)
		w.Expect(w.status().Problem).To(Equal("no Secret"))
		w.save(jane)
		w.pass(time.Minute)
		w.notifier.Configure([]notify.Receiver{w.receiver(hook)})
		w.answerWith(nil)
		w.pass(time.Hour)
		w.Expect(w.accepted()).To(Equal(described(jane)))
		w.Expect(w.notifier.Status()).To(HaveExactElements(HaveField("Problem", "")))
	})
}

func TestACursorBeyondTheEndIsReset(t *testing.T) {
	inBubble(t, func(w *world) {
		receiver := w.receiver(hook)
		receiver.Delivered = new(int64(900))
		w.save(history.Record{Type: history.Checkpoint})
		w.start(receiver)
		w.pass(time.Second)
		w.Expect(*w.status().Delivered).To(BeEquivalentTo(1))
		w.save(jane)
		w.pass(time.Second)
		w.Expect(w.accepted()).To(Equal(described(jane)))
	})
}

func TestAnImportIsOneSummaryThatHidesNoOtherCause(t *testing.T) {
	inBubble(t, func(w *world) {
		w.start(w.receiver(hook))
		w.pass(time.Second)
		w.busy.Store(true)
		for i := range 4 {
			if w.save(grants(450)...); i == 1 {
				w.save(jane)
			}
			w.pass(100 * time.Second)
		}
		// The recorder saves the rest only once the connection is quiet.
		w.busy.Store(false)
		w.pass(2 * time.Second)
		w.save(grants(200)...)
		w.pass(10 * time.Second)

		w.Expect(w.accepted()).To(Equal([]string{"2000 Applied", jane.Describe()}))
		summary, data := w.attempts()[0].event(w)
		w.Expect(summary.Type()).To(Equal("dev.rolesync.summary.v1"))
		w.Expect(data.First).To(Equal(described(grants(10)...)))
		w.Expect(data.CountByType).To(Equal(map[history.Type]int{history.RolesChanged: 2000}))
		w.Expect([]int64{data.FirstSequence, data.LastSequence}).To(Equal([]int64{1, 2001}))
		w.Expect(w.changes.Load()).To(BeEquivalentTo(1), "writes of the cursor")
	})
}

func TestOnlyBurstsOfOverFiftyAreFoldedInABacklog(t *testing.T) {
	inBubble(t, func(w *world) {
		w.save(grants(50)...)
		w.pass(time.Minute)
		w.save(grants(51)...)
		w.pass(time.Minute)
		w.save(sam)
		receiver := w.receiver(hook)
		receiver.Delivered = new(int64(0))
		w.start(receiver)
		w.pass(time.Minute)
		w.Expect(w.accepted()).To(Equal(append(described(grants(50)...), "51 Applied", sam.Describe())))
	})
}

func TestABacklogLargerThanABatchArrivesWhole(t *testing.T) {
	inBubble(t, func(w *world) {
		changes := grants(1600)
		for _, change := range changes {
			w.save(change)
			w.pass(time.Hour)
		}
		receiver := w.receiver(hook)
		receiver.Delivered = new(int64(0))
		w.start(receiver)
		w.pass(time.Minute)
		w.Expect(w.accepted()).To(Equal(described(changes...)))
	})
}

func TestAConnectionThatStaysBusyHoldsAChangeForFifteenMinutes(t *testing.T) {
	inBubble(t, func(w *world) {
		w.busy.Store(true)
		w.start(w.receiver(hook))
		w.save(jane)
		w.pass(14 * time.Minute)
		w.Expect(w.attempts()).To(BeEmpty())
		w.pass(time.Minute)
		w.Expect(w.accepted()).To(Equal(described(jane)))
	})
}

func TestTheLastChangesOfADeletedConnectionAreSent(t *testing.T) {
	inBubble(t, func(w *world) {
		w.start(w.receiver(hook))
		w.save(jane)
		w.notifier.Close()
		w.pass(time.Minute)
		w.save(sam)
		w.pass(time.Minute)
		w.Expect(w.accepted()).To(Equal(described(jane)))
	})
}
