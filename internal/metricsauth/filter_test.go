package metricsauth

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/go-logr/logr/funcr"
	. "github.com/onsi/gomega"
	"k8s.io/client-go/rest"
)

// The end-to-end tests have a real API server allow and refuse. This one needs it to fail.
func TestAnOutageLetsInOnlyWhoWasJustAllowed(t *testing.T) {
	g := NewWithT(t)
	var down atomic.Bool
	apiServer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if down.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		_ = json.NewEncoder(w).Encode(json.RawMessage(`{"status": {"authenticated": true, "allowed": true}}`))
	}))
	defer apiServer.Close()

	var logged strings.Builder
	filter, err := NewFilter(&rest.Config{Host: apiServer.URL}, apiServer.Client())
	g.Expect(err).NotTo(HaveOccurred())
	guarded, err := filter(funcr.New(func(_, line string) { logged.WriteString(line) }, funcr.Options{}),
		http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("figures")) }))
	g.Expect(err).NotTo(HaveOccurred())
	get := func(path, token string) *httptest.ResponseRecorder {
		request, answer := httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+token)
		guarded.ServeHTTP(answer, request)
		return answer
	}

	g.Expect(get("/metrics", "secret-1")).To(HaveHTTPBody("figures"))
	down.Store(true)
	g.Expect(get("/metrics", "secret-1")).To(HaveHTTPBody("figures"))
	for _, refused := range []*httptest.ResponseRecorder{get("/metrics", "secret-2"), get("/other", "secret-1")} {
		g.Expect(refused).To(And(HaveHTTPStatus(http.StatusInternalServerError), HaveHTTPBody(Not(ContainSubstring("figures")))))
	}
	g.Expect(logged.String()).To(And(ContainSubstring("review a token"), Not(ContainSubstring("secret-"))))
}
