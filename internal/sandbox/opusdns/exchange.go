package opusdns

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/rolesync/rolesync/internal/sandbox"
)

const maxRequestBytes = 1 << 20

// call is a request whose body has been read.
type call struct {
	*http.Request

	body []byte
	// organization is the one that the call acts on, once it is authorized.
	organization *Organization
}

// answer is a status and the value to send as JSON, if any.
type answer struct {
	status int
	body   any
}

// handler runs under the service's lock. Its answer must share nothing that a later call changes.
type handler func(*call) answer

func (s *service) serve(handle handler) http.Handler {
	locked := func(c *call) answer {
		defer s.lock()()
		return handle(c)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		reply := invalid("the body is unreadable or too long", "body")
		if body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestBytes)); err == nil {
			reply = locked(&call{Request: r, body: body})
		}
		if reply.body == nil {
			w.WriteHeader(reply.status)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		if reply.status >= http.StatusBadRequest {
			w.Header().Set("Content-Type", "application/problem+json")
		}
		w.WriteHeader(reply.status)
		_ = json.NewEncoder(w).Encode(reply.body)
	})
}

// commit makes a change, unless a fault says that this write is to be ignored.
func (c *call) commit(change func()) {
	if !sandbox.Ignored(c.Request) {
		change()
	}
}

func timestamp(t time.Time) *string {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Format("2006-01-02T15:04:05.000000Z"))
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func ok(body any) answer { return answer{http.StatusOK, body} }

type problem struct {
	Type         string       `json:"type"`
	Title        string       `json:"title"`
	Status       int          `json:"status"`
	Code         string       `json:"code,omitempty"`
	RoleName     string       `json:"role_name,omitempty"`
	BindingCount int          `json:"binding_count,omitempty"`
	Fields       []string     `json:"fields,omitempty"`
	Errors       []fieldError `json:"errors,omitempty"`
}

type fieldError struct {
	Type     string   `json:"type"`
	Location []string `json:"loc"`
	Message  string   `json:"msg"`
}

func newProblem(status int, title, slug string) problem {
	code := "ERROR_" + strings.ToUpper(strings.ReplaceAll(slug, "-", "_"))
	return problem{Type: slug, Title: title, Status: status, Code: code}
}

func (p problem) answer() answer { return answer{p.Status, p} }

func unauthenticated() answer {
	return newProblem(http.StatusUnauthorized, "Authentication Error", "authentication").answer()
}

func denied() answer {
	return newProblem(http.StatusForbidden, "Permission Denied", "permission-denied").answer()
}

func roleProblem(status int, slug, label string) problem {
	p := newProblem(status, "Role Management Error", slug)
	p.RoleName = label
	return p
}

func userProblem(status int, slug string) problem {
	return newProblem(status, "User Management Error", slug)
}

func invalid(message string, location ...string) answer {
	return problem{
		Type: "request-validation-failed", Title: "Request validation error.", Status: http.StatusUnprocessableEntity,
		Errors: []fieldError{{Type: "value_error", Location: location, Message: message}},
	}.answer()
}

func malformed() answer { return invalid("not the expected JSON object", "body") }
