package main

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"

	. "github.com/onsi/gomega"
	ctrlwebhook "sigs.k8s.io/controller-runtime/pkg/webhook"
)

// unboundServer is a webhook server that opens no port.
type unboundServer struct{ ctrlwebhook.Server }

func (unboundServer) Start(ctx context.Context) error {
	<-ctx.Done()
	return nil
}

func TestWebhookClosesConnectionsBeforeItStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		server := &drainingServer{Server: unboundServer{ctrlwebhook.NewServer(ctrlwebhook.Options{})}}
		server.Register("/hook", http.NotFoundHandler())
		connectionHeader := func() string {
			synctest.Wait()
			answer := httptest.NewRecorder()
			server.WebhookMux().ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/hook", nil))
			return answer.Header().Get("Connection")
		}
		ctx, terminate := context.WithCancel(t.Context())
		stopped := make(chan error, 1)
		go func() { stopped <- server.Start(ctx) }()
		g.Expect(connectionHeader()).To(BeEmpty())

		terminate()
		g.Expect(connectionHeader()).To(Equal("close"))
		g.Expect(stopped).To(BeEmpty())
		g.Expect(<-stopped).To(Succeed())
	})
}
