package opusdns

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
)

type requestHistoryReply struct {
	Results []struct {
		Method string `json:"method"`
		Path   string `json:"path"`
		Status int    `json:"status_code"`
		ByKind string `json:"performed_by_type"`
		ByID   string `json:"performed_by_id"`
		// Body is any JSON.
		Body json.RawMessage `json:"request_body"`
	} `json:"results"`
}

func (r *requestHistoryReply) complete() bool { return r.Results != nil }

// ListEdits implements backend.EditReader with one page of the request history, which needs audit_logs:read.
func (c *client) ListEdits(ctx context.Context, since time.Time) (edits []backend.Edit, _ error) {
	var history requestHistoryReply
	query := url.Values{"request_started_after": {since.UTC().Format(time.RFC3339)}, "page_size": {strconv.Itoa(pageSize)}}
	if err := c.call(ctx, request{method: http.MethodGet, path: "/v1/archive/request-history", query: query}, &history); err != nil {
		return nil, err
	}
	for _, past := range history.Results {
		if past.Method == http.MethodGet || past.Status < http.StatusOK || past.Status >= http.StatusMultipleChoices || past.ByID == "" {
			continue
		}
		edit := backend.Edit{ByKind: past.ByKind, ByID: past.ByID, UserID: segmentBelow(usersRoute, past.Path), Role: segmentBelow(rolesRoute, past.Path)}
		var created struct {
			Name string `json:"name"`
		}
		if past.Path == rolesRoute && json.Unmarshal(past.Body, &created) == nil {
			edit.Role = Driver{}.RoleName(created.Name)
		}
		if edit.UserID != "" || edit.Role != "" {
			edits = append(edits, edit)
		}
	}
	return edits, nil
}

// segmentBelow returns the part of the path that follows the route, or "".
func segmentBelow(route, path string) string {
	rest, below := strings.CutPrefix(path, route+"/")
	if !below {
		return ""
	}
	segment, _, _ := strings.Cut(rest, "/")
	return segment
}
