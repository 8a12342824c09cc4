package opusdns

import (
	"encoding/json"
	"net"
	"regexp"
	"slices"
	"strings"
	"time"
)

// maxHistory keeps a sandbox that runs for long from growing.
const maxHistory = 1000

// pastRequest is an authorized write through the API. Hand edits leave none: no source says that the
// dashboard's do.
type pastRequest struct {
	Method          string          `json:"method"`
	Path            string          `json:"path"`
	PerformedByType string          `json:"performed_by_type"`
	PerformedByID   string          `json:"performed_by_id"`
	ClientIP        string          `json:"client_ip"`
	Body            json.RawMessage `json:"request_body"`
	Status          int             `json:"status_code"`

	started time.Time
}

func (s *service) remember(c *call, key *credential, status int) {
	past := pastRequest{
		Method: c.Method, Path: c.URL.Path, PerformedByType: "api_key", PerformedByID: key.ID, Status: status, started: time.Now(),
	}
	past.ClientIP, _, _ = net.SplitHostPort(c.RemoteAddr)
	if json.Valid(c.body) {
		past.Body = c.body
	}
	o := c.organization
	if o.history = append(o.history, past); len(o.history) > maxHistory {
		o.history = o.history[1:]
	}
}

// listHistory answers newest first.
func (*service) listHistory(c *call) answer {
	query := c.URL.Query()
	after, err := time.Parse(time.RFC3339Nano, query.Get("request_started_after"))
	asked, valid := pageAsked(query)
	if !valid || err != nil && query.Has("request_started_after") {
		return invalid("paging or a time is out of range", "query")
	}
	passes := func(filter, value string) bool { return !query.Has(filter) || query.Get(filter) == value }
	path := likePattern(query.Get("path"))

	var found []pastRequest
	for _, past := range slices.Backward(c.organization.history) {
		if passes("method", past.Method) && passes("performed_by_id", past.PerformedByID) && past.started.After(after) &&
			(!query.Has("path") || path.MatchString(past.Path)) {
			found = append(found, past)
		}
	}
	return ok(pageOf(found, asked, func(past pastRequest) pastRequest { return past }))
}

// likePattern reads the two wildcards of SQL's LIKE.
func likePattern(like string) *regexp.Regexp {
	quoted := regexp.QuoteMeta(strings.ToValidUTF8(like, "?"))
	return regexp.MustCompile("^" + strings.NewReplacer("%", ".*", "_", ".").Replace(quoted) + "$")
}
