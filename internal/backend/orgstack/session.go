package orgstack

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// session makes requests with one credential.
type session struct {
	// root ends in "/api/".
	root        string
	credentials backend.Credentials
	http        *http.Client
	tokens      *transport.TokenCache
	loggedInAs  atomic.Pointer[string]
}

type loginRequest struct {
	Username string `json:"username"`
	Password string `json:"password"`
}

type loginAnswer struct {
	Token     string `json:"token"`
	UserID    string `json:"userId"`
	ExpiresIn int32  `json:"expiresIn"`
}

func newSession(config backend.Config) *session {
	s := &session{
		root:        apiRoot(config.URL),
		credentials: config.Credentials,
		http:        transport.NewClient(config, transport.Options{}),
	}
	s.tokens = transport.NewTokenCache(s.login, time.Now)
	return s
}

// apiRoot takes the URL with or without "/api", as the vendor's pages give it both ways.
func apiRoot(baseURL string) string {
	// "//api" is a host of that name.
	if strings.HasSuffix(baseURL, "/api") && !strings.HasSuffix(baseURL, "//api") {
		return baseURL + "/"
	}
	return baseURL + "/api/"
}

// userID is empty with a token credential, which is opaque.
func (s *session) userID() string {
	if id := s.loggedInAs.Load(); id != nil {
		return *id
	}
	return ""
}

func (s *session) send(ctx context.Context, method, path string, body []byte) (transport.Response, error) {
	withToken := func(token string) (transport.Response, error) { return s.exchange(ctx, method, path, token, body) }
	if token := s.credentials.Get(backend.KeyToken); token != "" {
		return withToken(token)
	}
	return s.tokens.Do(ctx, withToken)
}

func (s *session) exchange(ctx context.Context, method, path, token string, body []byte) (transport.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, s.root+path, bytes.NewReader(body))
	if err != nil {
		return transport.Response{}, backend.Errorf(backend.Unavailable, "no request can be made from the connection's url; check it")
	}
	request.Header.Set("Accept", "application/json")
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return transport.Send(s.http, request)
}

func (s *session) login(ctx context.Context) (transport.LoginToken, error) {
	body, err := json.Marshal(loginRequest{
		Username: s.credentials.Get(backend.KeyUsername),
		Password: s.credentials.Get(backend.KeyPassword),
	})
	if err != nil {
		return transport.LoginToken{}, backend.AsError(err)
	}
	response, err := s.exchange(ctx, http.MethodPost, "auth/login", "", body)
	if err != nil {
		return transport.LoginToken{}, err
	}
	if response.Status != http.StatusOK {
		return transport.LoginToken{}, loginFailure(response)
	}
	var answer loginAnswer
	if json.Unmarshal(response.Body, &answer) != nil || answer.Token == "" {
		return transport.LoginToken{}, transport.UnexpectedAnswer("a login that lacks the token")
	}
	s.loggedInAs.Store(&answer.UserID)
	return transport.LoginToken{Value: answer.Token, Lifetime: time.Duration(answer.ExpiresIn) * time.Second}, nil
}
