package rackspace

import (
	"crypto/rand"
	"encoding/json"
	"mime"
	"net/http"
	"time"
)

const (
	tokenLifetime = 24 * time.Hour
	tokenHeader   = "X-Auth-Token"
)

type token struct {
	userID  string
	expires time.Time
}

// The secrets follow from the name, so that a sample Secret works with every start of the sandbox.
func apiKeyOf(username string) string   { return "sandbox-api-key-" + username }
func passwordOf(username string) string { return "sandbox-password-" + username }

type loginBody struct {
	Auth struct {
		Key struct {
			Username string `json:"username"`
			APIKey   string `json:"apiKey"`
		} `json:"RAX-KSKEY:apiKeyCredentials"`
		Password struct {
			Username string `json:"username"`
			Password string `json:"password"`
		} `json:"passwordCredentials"`
		TenantID   string `json:"tenantId"`
		TenantName string `json:"tenantName"`
	} `json:"auth"`
}

type access struct {
	Token struct {
		ID      string `json:"id"`
		Expires string `json:"expires"`
		Tenant  struct {
			ID   string `json:"id"`
			Name string `json:"name"`
		} `json:"tenant"`
		AuthenticatedBy []string `json:"RAX-AUTH:authenticatedBy"`
	} `json:"token"`
	User struct {
		ID    string `json:"id"`
		Name  string `json:"name"`
		Roles []role `json:"roles"`
	} `json:"user"`
	// The sandbox has no DNS service to point to.
	ServiceCatalog [0]struct{} `json:"serviceCatalog"`
}

func (s *Server) login(w http.ResponseWriter, r *http.Request) {
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); mediaType != "application/json" {
		writeFault(w, http.StatusUnsupportedMediaType)
		return
	}
	var body loginBody
	err := json.NewDecoder(r.Body).Decode(&body)
	auth := body.Auth
	method, username, given, wanted := "APIKEY", auth.Key.Username, auth.Key.APIKey, apiKeyOf(auth.Key.Username)
	if username == "" {
		method, username, given, wanted = "PASSWORD", auth.Password.Username, auth.Password.Password, passwordOf(auth.Password.Username)
	}
	if err != nil || username == "" || given == "" || auth.TenantID != "" && auth.TenantName != "" {
		writeFault(w, http.StatusBadRequest)
		return
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	caller := s.userNamed(username)
	switch tenant := auth.TenantID + auth.TenantName; {
	case caller == nil, given != wanted, tenant != "" && tenant != AccountID, caller.multiFactor && method == "PASSWORD":
		writeFault(w, http.StatusUnauthorized)
	case caller.disabled:
		writeFault(w, http.StatusForbidden)
	default:
		writeWrapped(w, http.StatusOK, "access", s.issueToken(caller, method))
	}
}

func (s *Server) issueToken(caller *user, method string) access {
	id, expires := rand.Text(), time.Now().Add(tokenLifetime)
	s.tokens[id] = token{userID: caller.id, expires: expires}

	var issued access
	issued.Token.ID, issued.Token.Expires = id, expires.UTC().Format("2006-01-02T15:04:05.000Z")
	issued.Token.Tenant.ID, issued.Token.Tenant.Name = AccountID, AccountID
	issued.Token.AuthenticatedBy = []string{method}
	issued.User.ID, issued.User.Name, issued.User.Roles = caller.id, caller.username, caller.directRoles()
	return issued
}

func (s *Server) logout(w http.ResponseWriter, r *http.Request, _ *user) {
	delete(s.tokens, r.Header.Get(tokenHeader))
	w.WriteHeader(http.StatusNoContent)
}

// callerHandler runs with the server locked.
type callerHandler func(w http.ResponseWriter, r *http.Request, caller *user)

func (s *Server) authenticated(next callerHandler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		presented := s.tokens[r.Header.Get(tokenHeader)]
		caller := s.userWithID(presented.userID)
		if caller == nil || caller.disabled || time.Now().After(presented.expires) {
			writeFault(w, http.StatusUnauthorized)
			return
		}
		next(w, r, caller)
	}
}
