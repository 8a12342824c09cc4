package powerdnsadmin

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/url"
	"time"
)

const (
	sessionCookie    = "session"
	csrfName         = "_csrf_token"
	sessionIdleLimit = 10 * time.Minute
)

type session struct {
	id       string
	token    string
	lastUsed time.Time
}

func (s *session) lapsed() bool { return time.Since(s.lastUsed) >= sessionIdleLimit }

// sessionOf returns the request's session, or a new one if that is missing or has lapsed.
func (s *Server) sessionOf(r *http.Request) *session {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		if open := s.sessions[cookie.Value]; open != nil && !open.lapsed() {
			open.lastUsed = time.Now()
			return open
		}
	}
	maps.DeleteFunc(s.sessions, func(_ string, open *session) bool { return open.lapsed() })
	started := &session{id: rand.Text(), token: rand.Text(), lastUsed: time.Now()}
	s.sessions[started.id] = started
	return started
}

func (s *session) cookies(r *http.Request) []*http.Cookie {
	// Scoped to the mount point, because cookies do not keep two sandboxes on one host apart.
	path := mountPoint(r) + "/"
	//nolint:gosec // The sandbox serves plain HTTP too, and page scripts read the token.
	return []*http.Cookie{
		{Name: sessionCookie, Value: s.id, Path: path, HttpOnly: true, Secure: r.TLS != nil},
		{Name: csrfName, Value: s.token, Path: path, Secure: r.TLS != nil},
	}
}

func (s *session) passesCSRFCheck(r *http.Request) bool {
	if r.TLS != nil {
		referer, err := url.Parse(r.Referer())
		if err != nil || referer.Scheme != "https" || referer.Host != r.Host {
			return false
		}
	}
	return sentToken(r) == s.token
}

func sentToken(r *http.Request) string {
	if token := r.PostFormValue(csrfName); token != "" {
		return token
	}
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	var sent struct {
		Token string `json:"_csrf_token"`
	}
	if json.Unmarshal(body, &sent) == nil && sent.Token != "" {
		return sent.Token
	}
	return r.Header.Get("X-CSRFToken")
}
