package notify

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/rolesync/rolesync/internal/backend/transport"
)

// The keys of a receiver's Secret.
const (
	keyURL        = "url"
	keySigningKey = "signingKey"
)

const (
	requestTimeout = 15 * time.Second
	// maxAnswer is how much of an answer is read, only so that the connection can be used again.
	maxAnswer = 16 << 10
)

// Destination is what a receiver's Secret holds. Both parts are credentials, so no error quotes them.
type Destination struct{ url, signingKey string }

// String keeps the credentials out of a log.
func (Destination) String() string { return "(redacted)" }

// ReadDestination checks a Secret's data. The error's text is worded to follow the Secret's name.
func ReadDestination(data map[string][]byte, checkURL func(string) error) (Destination, error) {
	value := func(key string) string { return strings.TrimSpace(string(data[key])) }
	d := Destination{url: value(keyURL), signingKey: value(keySigningKey)}
	if d.url == "" {
		return Destination{}, fmt.Errorf("has no key %q; add it, with the receiver's address", keyURL)
	}
	if err := checkURL(d.url); err != nil {
		return Destination{}, fmt.Errorf("has a %q that %w", keyURL, err)
	}
	// An empty key is refused too, or a slip in a template would turn signing off.
	if _, present := data[keySigningKey]; present {
		if _, err := standardwebhooks.NewWebhook(d.signingKey); err != nil {
			return Destination{}, fmt.Errorf("has a %q that is empty or not base64; write it as whsec_ and 24 to 64 random bytes in base64", keySigningKey)
		}
	}
	return d, nil
}

// refusalError is an answer other than 2xx. It leaves out the body, which may repeat the URL.
type refusalError struct {
	status     int
	retryAfter time.Duration
}

func (e *refusalError) Error() string {
	advice := "check that it works"
	switch {
	case e.status >= http.StatusMultipleChoices && e.status < http.StatusBadRequest:
		advice = "redirects are not followed, so put the new url into the Secret"
	case e.status == http.StatusTooManyRequests:
		advice = "raise its rate limit, or send it fewer causes"
	case e.status == http.StatusBadRequest, e.status == http.StatusRequestEntityTooLarge,
		e.status == http.StatusUnsupportedMediaType, e.status == http.StatusUnprocessableEntity:
		advice = "check the format and signingKey, or remove the receiver and add it again to skip what is waiting"
	case e.status < http.StatusInternalServerError:
		advice = "check the Secret's url and signingKey"
	}
	return fmt.Sprintf("the receiver answers HTTP %d; %s", e.status, advice)
}

// post makes one attempt. A nil network is the real one.
func (d Destination) post(ctx context.Context, network http.RoundTripper, r request) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	sent, err := http.NewRequestWithContext(ctx, http.MethodPost, d.url, bytes.NewReader(r.body))
	if err != nil {
		return errors.New("the Secret's url cannot be used; check it")
	}
	sent.Header.Set("Content-Type", r.contentType)
	sent.Header.Set("User-Agent", "rolesync")
	if err := d.sign(sent.Header, r); err != nil {
		return err
	}
	client := http.Client{Transport: network, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	answer, err := client.Do(sent)
	if err != nil {
		return withoutURL(err)
	}
	defer answer.Body.Close()
	_, _ = io.CopyN(io.Discard, answer.Body, maxAnswer)
	if answer.StatusCode >= http.StatusOK && answer.StatusCode < http.StatusMultipleChoices {
		return nil
	}
	refusal := &refusalError{status: answer.StatusCode}
	if answer.Header.Get("Retry-After") != "" {
		refusal.retryAfter = transport.RetryAfter(answer.Header, time.Now())
	}
	return refusal
}

// sign uses the time of the attempt, because receivers refuse an old signature as a replay.
func (d Destination) sign(header http.Header, r request) error {
	if d.signingKey == "" {
		return nil
	}
	signer, err := standardwebhooks.NewWebhook(d.signingKey)
	if err != nil {
		return fmt.Errorf("read the signingKey: %w", err)
	}
	now := time.Now()
	signature, err := signer.Sign(r.id, now, r.body)
	header.Set(standardwebhooks.HeaderWebhookID, r.id)
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	return err
}

// withoutURL rewords an error of net/http, whose own text has the URL. Even the host can be the secret part.
func withoutURL(err error) error {
	_, unknownHost := errors.AsType[*net.DNSError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case unknownHost:
		return errors.New("the receiver's host name does not resolve; check the Secret's url, and DNS")
	case untrusted:
		return errors.New("the receiver's certificate is not trusted; check its name, dates and issuer")
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("the receiver does not answer within %s; check it, and the egress policy", requestTimeout)
	case errors.Is(err, syscall.ECONNREFUSED):
		return errors.New("the receiver refuses the connection; check that it runs, and the Secret's url")
	default:
		return errors.New("the connection to the receiver fails; check the Secret's url, and the egress policy")
	}
}
