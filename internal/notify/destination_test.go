package notify_test

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/notify"
)

func TestASecretThatCannotBeUsedIsRefused(t *testing.T) {
	for wanted, data := range map[string]map[string][]byte{
		`no key "url"`: {"address": []byte(hook)},
		"not base64":   {"url": []byte(hook), "signingKey": []byte("hunter2!")},
		"is empty":     {"url": []byte(hook), "signingKey": []byte("\n")},
	} {
		_, err := notify.ReadDestination(data, func(string) error { return nil })
		NewWithT(t).Expect(err).To(MatchError(And(ContainSubstring(wanted), Not(ContainSubstring("hunter2")))))
	}
}

func TestAFailureOnLoopbackIsExplainedWithoutTheURL(t *testing.T) {
	for wanted, answer := range map[string]http.HandlerFunc{
		"redirects are not followed": func(out http.ResponseWriter, r *http.Request) {
			http.Redirect(out, r, "/elsewhere", http.StatusTemporaryRedirect)
		},
		"HTTP 404":                         func(out http.ResponseWriter, r *http.Request) { http.Error(out, r.URL.String(), http.StatusNotFound) },
		"connection to the receiver fails": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"HTTP 500": func(out http.ResponseWriter, _ *http.Request) {
			out.WriteHeader(http.StatusInternalServerError)
			for endless, err := make([]byte, 1024), error(nil); err == nil; {
				_, err = out.Write(endless)
			}
		},
		"certificate is not trusted": nil,
	} {
		t.Run(wanted, func(t *testing.T) {
			t.Parallel()
			var strayed atomic.Bool
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
				if r.RequestURI != "/hunter2?token=hunter2" || answer == nil {
					strayed.Store(true)
				} else {
					answer(out, r)
				}
			}))
			if server.Config.ErrorLog = log.New(io.Discard, "", 0); answer == nil {
				server.StartTLS()
			} else {
				server.Start()
			}
			t.Cleanup(server.Close)

			w := newWorld(t)
			w.network = nil
			w.start(w.receiver(server.URL + "/hunter2?token=hunter2"))
			w.save(jane)
			w.Eventually(w.status, 30*time.Second).Should(HaveField("Problem", ContainSubstring(wanted)))
			w.Expect(w.status().Problem).NotTo(Or(ContainSubstring("hunter2"), ContainSubstring(strings.Split(server.URL, "//")[1])))
			w.Expect(strayed.Load()).To(BeFalse())
			w.Expect(*w.status().Delivered).To(BeZero())
		})
	}
}
