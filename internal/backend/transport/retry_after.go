package transport

import (
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	// defaultPause is for an answer with no usable header. Vendors advise retrying after a few seconds.
	defaultPause = 2 * time.Second
	// A floor, so that "Retry-After: 0" cannot make a busy loop.
	minPause = 250 * time.Millisecond
	// A ceiling, so that one wild header cannot hold back revocations for days.
	maxPause = 15 * time.Minute
)

// RetryAfter reads a Retry-After header in either of its forms, seconds or a date. A date is compared
// with the answer's own Date if it has one, because the server's clock may differ from ours.
func RetryAfter(headers http.Header, now time.Time) time.Duration {
	if sent, err := http.ParseTime(headers.Get("Date")); err == nil {
		now = sent
	}
	header := strings.TrimSpace(headers.Get("Retry-After"))
	pause := defaultPause
	if seconds, err := strconv.ParseUint(header, 10, 64); err == nil {
		pause = time.Duration(min(seconds, uint64(maxPause/time.Second))) * time.Second
	} else if until, err := http.ParseTime(header); err == nil {
		pause = until.Sub(now)
	}
	return min(max(pause, minPause), maxPause)
}
