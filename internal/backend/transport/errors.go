package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"syscall"

	"github.com/rolesync/rolesync/internal/backend"
)

// StatusError is the failure for a status that the vendor's package has no better word for.
// A bare 404 is not NotFound: a proxy or a wrong URL gives one too, and proves nothing absent.
func StatusError(status int) *backend.Error {
	switch {
	case status == http.StatusUnauthorized:
		return backend.Errorf(backend.Unauthorized,
			"the backend does not accept the credential (HTTP 401); put a valid one in the Secret")
	case status == http.StatusForbidden:
		return backend.Errorf(backend.Forbidden,
			"the backend does not let the credential do this (HTTP 403); give it a role that may")
	case status == http.StatusBadRequest, status == http.StatusConflict, status == http.StatusUnprocessableEntity:
		return backend.Errorf(backend.Rejected,
			"the backend rejected the request (HTTP %d); check the spec against the backend's rules", status)
	case status >= http.StatusInternalServerError:
		return backend.Errorf(backend.Unavailable, "the backend failed (HTTP %d)", status)
	case status >= http.StatusMultipleChoices && status < http.StatusBadRequest:
		return backend.Errorf(backend.Unavailable,
			"the backend answered with a redirect (HTTP %d), which is not followed; set the connection's url to the final address", status)
	default:
		return UnexpectedAnswer("an unexpected status (HTTP %d)", status)
	}
}

// UnexpectedAnswer is the failure for an answer that is not what the vendor's API gives. The format
// completes "the backend answered with".
func UnexpectedAnswer(format string, args ...any) *backend.Error {
	return backend.Errorf(backend.Unavailable,
		"the backend answered with "+format+"; check that the connection's url is the API's base URL", args...)
}

// TooManyPages is the failure for a listing past MaxPages.
func TooManyPages() *backend.Error {
	return backend.Errorf(backend.Unavailable, "a listing is past the limit of %d pages", MaxPages)
}

func tooLarge() *backend.Error {
	return backend.Errorf(backend.Unavailable, "the backend's answer is past the limit of %d MiB", MaxResponseBytes>>20)
}

// networkError puts a fault into fixed words. Go's own can quote bytes of the answer, and name a
// local port that would change the status at every try.
func (t *roundTripper) networkError(err error) *backend.Error {
	var (
		lookup      *net.DNSError
		certificate *tls.CertificateVerificationError
		notTLS      tls.RecordHeaderError
	)
	what := "the connection to the backend broke"
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		what = "the backend did not answer within the limit of " + t.options.Timeout.String()
	case errors.Is(err, context.Canceled):
		what = "the request was cancelled"
	case errors.Is(err, syscall.ECONNREFUSED):
		what = "the backend refused the connection; check the connection's url"
	case errors.As(err, &lookup):
		what = "the backend's host name does not resolve; check the connection's url"
	case errors.As(err, &certificate):
		what = `the backend's certificate is not trusted; check the url, or put its CA in the Secret as "ca.crt"`
	case errors.As(err, &notTLS):
		what = "the backend does not speak TLS; check the scheme and port of the connection's url"
	}
	return backend.Errorf(backend.Unavailable, "%s", what)
}
