// Package transport is the HTTP layer of every backend client. It holds the limits, the pacing and
// the care for credentials once, so that a vendor package is only a wire format.
package transport

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
)

// The stated limits.
const (
	MaxResponseBytes = 64 << 20
	MaxPages         = 1000
	RequestTimeout   = 30 * time.Second
)

// Options are the ways in which vendors differ at this level.
type Options struct {
	// ThrottleStatuses are the statuses besides 429 that ask for a pause.
	ThrottleStatuses []int
	// Timeout replaces RequestTimeout, for tests.
	Timeout time.Duration
}

// NewClient returns a client that waits at the gate, follows no redirect, and fails with a
// *backend.Error on a network fault, a time-out, an oversized answer or throttling. The body of a
// response is already in memory, so reading it cannot fail.
func NewClient(config backend.Config, options Options) *http.Client {
	network := config.Network
	if network == nil {
		network = newNetwork(config.Credentials)
	}
	if options.Timeout == 0 {
		options.Timeout = RequestTimeout
	}
	return &http.Client{
		Transport:     &roundTripper{network: network, gate: config.Gate, meter: config.Meter, options: options},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func newNetwork(credentials backend.Credentials) *http.Transport {
	network := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: 32,
		IdleConnTimeout:     90 * time.Second,
		TLSClientConfig:     &tls.Config{MinVersion: tls.VersionTLS12},
		// Without pings, a dead HTTP/2 connection is reused until the kernel gives up on it.
		HTTP2: &http.HTTP2Config{SendPingTimeout: RequestTimeout},
	}
	if ca := credentials.Get(backend.KeyCA); ca != "" {
		network.TLSClientConfig.RootCAs = x509.NewCertPool()
		network.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(ca))
	}
	return network
}

// roundTripper adds the rate limit, the metrics, and the limits on time and size to each request.
type roundTripper struct {
	network http.RoundTripper
	gate    backend.Gate
	meter   backend.Meter
	options Options
}

func (t *roundTripper) RoundTrip(request *http.Request) (*http.Response, error) {
	if t.gate != nil {
		if err := t.gate.Wait(request.Context()); err != nil {
			return nil, t.networkError(err)
		}
	}
	began := time.Now()
	response, err := t.exchange(request)
	if t.meter != nil {
		t.meter.Request(outcomeOf(response, err), time.Since(began))
	}
	return response, err
}

func outcomeOf(response *http.Response, err error) backend.Outcome {
	switch {
	case backend.Is(err, backend.Throttled):
		return backend.OutcomeThrottled
	case err != nil:
		return backend.OutcomeNetworkError
	case response.StatusCode >= http.StatusInternalServerError:
		return backend.OutcomeServerError
	case response.StatusCode >= http.StatusBadRequest:
		return backend.OutcomeClientError
	default:
		return backend.OutcomeSuccess
	}
}

func (t *roundTripper) exchange(request *http.Request) (*http.Response, error) {
	// The time limit starts after the gate: a queue at our end is no fault of the backend.
	ctx, cancel := context.WithTimeout(request.Context(), t.options.Timeout)
	defer cancel()
	request = request.Clone(ctx)
	request.Header.Set("User-Agent", "rolesync")

	response, err := t.network.RoundTrip(request)
	if err != nil {
		return nil, t.networkError(err)
	}
	stream := response.Body
	defer func() { _ = stream.Close() }()

	if response.StatusCode == http.StatusTooManyRequests || slices.Contains(t.options.ThrottleStatuses, response.StatusCode) {
		if t.gate != nil {
			t.gate.Pause(RetryAfter(response.Header, time.Now()))
		}
		return nil, backend.Errorf(backend.Throttled,
			"the backend is throttling requests; if this lasts, lower the connection's requestsPerSecond")
	}
	if response.ContentLength > MaxResponseBytes {
		return nil, tooLarge()
	}
	body, err := io.ReadAll(io.LimitReader(stream, MaxResponseBytes+1))
	if err != nil {
		return nil, t.networkError(err)
	}
	if len(body) > MaxResponseBytes {
		return nil, tooLarge()
	}
	response.Body = wholeBody{bytes.NewBuffer(body)}
	return response, nil
}

// wholeBody lets Send take an answer without copying it.
type wholeBody struct{ *bytes.Buffer }

func (wholeBody) Close() error { return nil }

// Response is a whole answer.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

// Send makes one request. An answer of any status but a throttling one is a Response.
func Send(client *http.Client, request *http.Request) (Response, error) {
	response, err := client.Do(request)
	if err != nil {
		return Response{}, backend.AsError(err)
	}
	defer func() { _ = response.Body.Close() }()
	answer := Response{Status: response.StatusCode, Header: response.Header}
	if whole, is := response.Body.(wholeBody); is {
		answer.Body = whole.Bytes()
	} else if answer.Body, err = io.ReadAll(response.Body); err != nil {
		return Response{}, backend.AsError(err)
	}
	return answer, nil
}
