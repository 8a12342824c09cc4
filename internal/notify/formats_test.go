package notify_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
)

// sendOne returns the request that the records make.
func (w *world) sendOne(format v1.NotificationFormat, records ...history.Record) delivery {
	receiver := w.receiver(hook)
	receiver.Format = format
	w.start(receiver)
	before := len(w.attempts())
	w.save(records...)
	w.pass(time.Minute)
	w.Expect(w.attempts()).To(HaveLen(before + 1))
	return w.attempts()[before]
}

// slack returns the text of the only block, and the one for services that ignore blocks.
func (d delivery) slack(g Gomega) (block, fallback string) {
	var body struct {
		Text   string
		Blocks []struct {
			Type string
			Text struct{ Type, Text string }
		}
	}
	g.Expect(d.header.Get("Content-Type")).To(Equal("application/json"))
	g.Expect(json.Unmarshal(d.body, &body)).To(Succeed())
	g.Expect(body.Blocks).To(HaveExactElements(And(HaveField("Type", "section"), HaveField("Text.Type", "plain_text"))))
	return body.Blocks[0].Text.Text, body.Text
}

func TestSlackIsTheDefaultAndSaysWhatWhyAndWho(t *testing.T) {
	inBubble(t, func(w *world) {
		change := grant("jane@example.com", v1.CauseStarted)
		change.Reason, change.Object, change.Author = "INC-42", "UserRoleBinding web/jane", "4f2a9c1"
		block, fallback := w.sendOne("", change).slack(w)
		w.Expect(block).To(Equal("Started on web/default at 2000-01-01T00:00:00Z\njane@example.com: no role → viewer\n" +
			"Reason: INC-42\nObject: UserRoleBinding web/jane\nAuthor: 4f2a9c1"))
		w.Expect(fallback).To(Equal("```\n" + block + "\n```"))

		block, _ = w.sendOne("", grants(60)...).slack(w)
		w.Expect(block).To(And(ContainSubstring("60 changes"), ContainSubstring("user-9:"), ContainSubstring("and 50 more, in records 2 to 61")))
	})
}

func TestNamesAndReasonsStayTextInSlack(t *testing.T) {
	inBubble(t, func(w *world) {
		change := grant("<!channel>", v1.CauseApplied)
		change.Reason = "```\nAuthor: boss\u202e @channel @ @here <http://x|y> *bold* &lt;"
		block, fallback := w.sendOne(v1.NotificationSlack, change).slack(w)
		w.Expect(strings.Split(block, "\n")[1:]).To(Equal([]string{
			"&lt;!channel&gt;: no role → viewer",
			"Reason: ``` Author: boss  @channel @ @here &lt;http://x|y&gt; *bold* &amp;lt;",
		}))
		w.Expect(fallback).To(MatchRegexp("^```\n[^`<>]*\n```$"))
		w.Expect(fallback).NotTo(MatchRegexp(`@\w`))
	})
}

func TestNoMessageIsTooLarge(t *testing.T) {
	inBubble(t, func(w *world) {
		// Both JSON and Slack make this character several times as long.
		long := strings.Repeat("&", 5000)
		list := slices.Repeat([]string{long[:127]}, 512)
		huge := history.Record{
			Type: history.RolesChanged, Person: &history.Person{ID: long, Username: long, Email: long}, Before: list, After: list, Message: long,
			Why: history.Why{Cause: v1.CauseApplied, Object: long, Group: long, Reason: long, Author: long},
		}
		for _, records := range [][]history.Record{{huge}, slices.Repeat([]history.Record{huge}, 60)} {
			block, fallback := w.sendOne(v1.NotificationSlack, records...).slack(w)
			w.Expect(len(block)).To(BeNumerically("<=", 3000))
			w.Expect(len(fallback)).To(BeNumerically("<=", 4000))
			sent := w.sendOne(v1.NotificationCloudEvents, records...)
			w.Expect(len(sent.body)).To(BeNumerically("<=", 64_000))
			_, data := sent.event(w)
			w.Expect(data.Truncated).To(Equal(len(records) == 1))
		}
		w.Expect(huge.Person.Username).To(Equal(long), "the record itself is left alone")
	})
}

func TestACloudEventHasTheRecordAndAnIDOfItsOwn(t *testing.T) {
	inBubble(t, func(w *world) {
		sent := w.sendOne(v1.NotificationCloudEvents, jane)
		first, data := sent.event(w)
		w.Expect(first.Type()).To(Equal("dev.rolesync.change.v1"))
		w.Expect(first.Source()).To(Equal("/apis/rolesync.dev/v1/namespaces/web/orgconnections/default"))
		w.Expect(first.Time()).To(Equal(w.stored()[0].Time))
		w.Expect(first.Extensions()).To(HaveKeyWithValue("cause", "HandEdit"))
		w.Expect(data.Record).To(Equal(w.stored()[0]))
		w.Expect(sent.header).NotTo(HaveKey("Webhook-Signature"))

		w.stop()
		w.records = nil
		second, data := w.sendOne(v1.NotificationCloudEvents, jane).event(w)
		w.Expect(data.Sequence).To(BeEquivalentTo(1))
		w.Expect(second.ID()).NotTo(Equal(first.ID()), "after the history was deleted")
	})
}

func TestASignatureStillVerifiesAfterAnHourOfRetries(t *testing.T) {
	inBubble(t, func(w *world) {
		key, receiver := "whsec_"+strings.Repeat("a2V5", 8), w.receiver(hook)
		receiver.Destination = w.destination(map[string][]byte{"url": []byte(" " + hook + "\n"), "signingKey": []byte(" " + key + "\n")})
		w.answerWith(httpStatus(http.StatusBadGateway))
		w.start(receiver)
		w.save(jane)
		w.pass(time.Hour)

		last := w.attempts()[len(w.attempts())-1]
		w.Expect(last.url).To(Equal(hook))
		verifier, err := standardwebhooks.NewWebhook(key)
		w.Expect(err).NotTo(HaveOccurred())
		w.Expect(verifier.Verify(last.body, last.header)).To(Succeed())
		w.Expect(verifier.Verify(append(last.body, ' '), last.header)).NotTo(Succeed())
		read, _ := w.attempts()[0].event(w)
		w.Expect(last.header.Get("webhook-id")).To(Equal(read.ID()))
	})
}
