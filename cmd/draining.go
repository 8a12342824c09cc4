package main

import (
	"context"
	"net/http"
	"sync/atomic"
	"time"

	ctrlwebhook "sigs.k8s.io/controller-runtime/pkg/webhook"
)

// drainTime is short, because a leader keeps its lease until the webhook has stopped.
const drainTime = time.Second

// drainingServer asks the API server to close its connections before the webhook stops. Taking a pod out
// of its Service leaves them open, and a request that is sent just as one is closed fails.
type drainingServer struct {
	ctrlwebhook.Server
	draining atomic.Bool
}

// Register implements webhook.Server.
func (s *drainingServer) Register(path string, hook http.Handler) {
	s.Server.Register(path, http.HandlerFunc(func(answer http.ResponseWriter, request *http.Request) {
		if s.draining.Load() {
			answer.Header().Set("Connection", "close")
		}
		hook.ServeHTTP(answer, request)
	}))
}

// Start implements webhook.Server.
func (s *drainingServer) Start(ctx context.Context) error {
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer context.AfterFunc(ctx, func() {
		s.draining.Store(true)
		time.AfterFunc(drainTime, stop)
	})()
	return s.Server.Start(serving)
}
