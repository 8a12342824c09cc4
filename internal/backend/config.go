package backend

import (
	"context"
	"net/http"
	"time"
)

// Config is what a Client is built from.
type Config struct {
	// URL is the base URL as NormalizeURL returns it.
	URL            string
	Credentials    Credentials
	OrganizationID string
	// Gate paces the requests; nil lets all through.
	Gate Gate
	// Meter hears of each request; it may be nil.
	Meter Meter
	// Network carries the requests; nil means the real one.
	Network http.RoundTripper
}

// Outcome is how a request ended, in few enough words to be a metric's label.
type Outcome string

// The outcomes.
const (
	OutcomeSuccess      Outcome = "success"
	OutcomeClientError  Outcome = "client_error"
	OutcomeServerError  Outcome = "server_error"
	OutcomeThrottled    Outcome = "throttled"
	OutcomeNetworkError Outcome = "network_error"
)

// Meter measures a connection's requests.
type Meter interface {
	// Request takes the time from the gate to the end of the answer.
	Request(outcome Outcome, took time.Duration)
}

// Gate is the rate limit for every request of a connection, logins included.
type Gate interface {
	// Wait returns when the next request may start.
	Wait(ctx context.Context) error
	// Pause holds back all requests, because the backend asked for that.
	Pause(wait time.Duration)
}
