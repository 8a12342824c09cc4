package transport_test

import (
	"context"
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync/atomic"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

type recordingGate struct {
	refusal error
	pauses  []time.Duration
}

func (g *recordingGate) Wait(context.Context) error { return g.refusal }
func (g *recordingGate) Pause(wait time.Duration)   { g.pauses = append(g.pauses, wait) }

var _ = Describe("the client", func() {
	var (
		config  backend.Config
		options transport.Options
		gate    *recordingGate
	)
	serve := func(handler http.HandlerFunc) string {
		web := httptest.NewServer(handler)
		DeferCleanup(web.Close)
		return web.URL
	}
	get := func(url string) (transport.Response, error) {
		request, err := http.NewRequestWithContext(GinkgoT().Context(), http.MethodGet, url, nil)
		Expect(err).NotTo(HaveOccurred())
		return transport.Send(transport.NewClient(config, options), request)
	}
	failure := func(kind backend.ErrorKind, text string) types.GomegaMatcher {
		return And(HaveField("Kind", kind), HaveField("Message", ContainSubstring(text)))
	}

	BeforeEach(func() {
		gate = new(recordingGate)
		config, options = backend.Config{Gate: gate}, transport.Options{}
	})

	It("returns a refusal as an answer", func() {
		Expect(get(serve(func(w http.ResponseWriter, r *http.Request) { http.Error(w, r.UserAgent(), http.StatusConflict) }))).
			To(And(HaveField("Status", http.StatusConflict), HaveField("Body", BeEquivalentTo("rolesync\n"))))
	})

	It("sends nothing past a closed gate or to a redirect's target", func() {
		var reached atomic.Bool
		target := serve(func(http.ResponseWriter, *http.Request) { reached.Store(true) })
		Expect(get(serve(http.RedirectHandler(target, http.StatusFound).ServeHTTP))).To(HaveField("Status", http.StatusFound))
		gate.refusal = context.Canceled
		Expect(get(target)).Error().To(failure(backend.Unavailable, "cancelled"))
		Expect(reached.Load()).To(BeFalse())
	})

	DescribeTable("pauses the gate when throttled",
		func(status int) {
			options.ThrottleStatuses = []int{http.StatusRequestEntityTooLarge}
			Expect(get(serve(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Retry-After", "7")
				w.WriteHeader(status)
			}))).Error().To(failure(backend.Throttled, "requestsPerSecond"))
			Expect(gate.pauses).To(ConsistOf(7 * time.Second))
		},
		Entry(nil, http.StatusTooManyRequests), Entry(nil, http.StatusRequestEntityTooLarge),
	)

	DescribeTable("names what went wrong",
		func(text string, handler http.HandlerFunc) {
			Expect(get(serve(handler))).Error().To(failure(backend.Unavailable, text))
		},
		Entry("with a declared size past the limit", "64 MiB", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", strconv.Itoa(transport.MaxResponseBytes+1))
		}),
		Entry("with an endless answer", "64 MiB", func(w http.ResponseWriter, _ *http.Request) {
			for chunk := make([]byte, 1<<20); ; {
				if _, err := w.Write(chunk); err != nil {
					return
				}
			}
		}),
		Entry("with an answer cut short", "broke", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "100")
			_, _ = io.WriteString(w, "[")
		}),
	)

	It("gives up on a backend that never answers", func() {
		options.Timeout = time.Millisecond
		Expect(get(serve(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))).
			Error().To(failure(backend.Unavailable, "limit of 1ms"))
	})

	It("trusts a private CA only from the Secret", func() {
		web := httptest.NewUnstartedServer(http.NotFoundHandler())
		web.Config.ErrorLog = log.New(GinkgoWriter, "", 0)
		web.StartTLS()
		defer web.Close()
		Expect(get(web.URL)).Error().To(failure(backend.Unavailable, "ca.crt"))

		var err error
		config.Credentials, err = backend.ReadCredentials(map[string][]byte{
			"token": []byte("t"), "ca.crt": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw}),
		}, [][]backend.CredentialKey{{backend.KeyToken}})
		Expect(err).NotTo(HaveOccurred())
		Expect(get(web.URL)).To(HaveField("Status", http.StatusNotFound))
	})
})

var _ = DescribeTable("StatusError",
	func(status int, kind backend.ErrorKind) { Expect(transport.StatusError(status).Kind).To(Equal(kind)) },
	Entry(nil, http.StatusUnauthorized, backend.Unauthorized),
	Entry(nil, http.StatusForbidden, backend.Forbidden),
	Entry(nil, http.StatusUnprocessableEntity, backend.Rejected),
	Entry(nil, http.StatusFound, backend.Unavailable),
	Entry(nil, http.StatusBadGateway, backend.Unavailable),
	Entry("never takes a bare 404 for absence", http.StatusNotFound, backend.Unavailable),
)

var _ = DescribeTable("RetryAfter",
	func(header string, pause time.Duration) {
		Expect(transport.RetryAfter(http.Header{"Retry-After": {header}}, time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC))).To(Equal(pause))
	},
	Entry("reads seconds", " 30 ", 30*time.Second),
	Entry("reads a date", "Thu, 01 Jan 2026 00:01:00 GMT", time.Minute),
	Entry("has a default", "soon", 2*time.Second),
	Entry("has a floor", "0", 250*time.Millisecond),
	Entry("has a ceiling that does not overflow", "18446744073709551615", 15*time.Minute),
)

var _ = DescribeTable("A Retry-After date counts from the answer's own Date",
	func(clockError time.Duration) {
		now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
		sent := now.Add(clockError)
		headers := http.Header{"Date": {sent.Format(http.TimeFormat)}, "Retry-After": {sent.Add(4 * time.Second).Format(http.TimeFormat)}}
		Expect(transport.RetryAfter(headers, now)).To(Equal(4 * time.Second))
	},
	Entry("from a clock that is ahead", 5*time.Minute),
	Entry("from a clock that is behind", -5*time.Minute),
)
