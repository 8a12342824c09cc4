package opusdns

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const tokenLifetime = time.Hour

type tokenRequest struct {
	GrantType    string `json:"grant_type"`
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret"`
}

type tokenBody struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int    `json:"expires_in"`
}

type credentialBody struct {
	ID             string  `json:"api_key_id"`
	Status         string  `json:"status"`
	OrganizationID string  `json:"organization_id"`
	Role           *string `json:"role"`
	ExpiresAt      *string `json:"expires_at"`
}

func (s *service) issueToken(c *call) answer {
	var asked tokenRequest
	if json.Unmarshal(c.body, &asked) != nil {
		form, _ := url.ParseQuery(string(c.body))
		asked = tokenRequest{form.Get("grant_type"), form.Get("client_id"), form.Get("client_secret")}
	}
	key := s.findKey(func(k Key) bool { return k.clientID == asked.ClientID && k.clientSecret == asked.ClientSecret })
	if asked.GrantType != "client_credentials" || key == nil || key.expired() {
		return unauthenticated()
	}
	now := time.Now()
	maps.DeleteFunc(s.tokens, func(_ string, old token) bool { return now.After(old.expires) })
	issued := rand.Text()
	s.tokens[issued] = token{keyID: key.ID, expires: now.Add(tokenLifetime)}
	return ok(tokenBody{AccessToken: issued, TokenType: "Bearer", ExpiresIn: int(tokenLifetime.Seconds())})
}

func (s *service) introspect(c *call) answer {
	key := s.caller(c)
	if key == nil {
		return unauthenticated()
	}
	body := credentialBody{
		ID: key.ID, Status: "active", OrganizationID: key.organization.id,
		Role: orNull(key.role), ExpiresAt: timestamp(key.expires),
	}
	if key.expired() {
		body.Status = "expired"
	}
	return ok(body)
}

func (s *service) caller(c *call) *credential {
	if bearer, found := strings.CutPrefix(c.Header.Get("Authorization"), "Bearer "); found {
		if issued := s.tokens[bearer]; time.Now().Before(issued.expires) {
			return s.keys[issued.keyID]
		}
		return nil
	}
	return s.findKey(func(k Key) bool { return k.apiKey == c.Header.Get("X-Api-Key") })
}

func (s *service) findKey(match func(Key) bool) *credential {
	for _, key := range s.keys {
		if match(key.Key) {
			return key
		}
	}
	return nil
}

// needs lets through a caller whose role has the permission, and settles what the call acts on.
func (s *service) needs(permission string, next handler) handler {
	return func(c *call) answer {
		key := s.caller(c)
		if key == nil || key.expired() {
			return unauthenticated()
		}
		if held := key.organization.roles[key.role]; held == nil || !slices.Contains(held.permissions, permission) {
			return denied()
		}
		c.organization = key.organization
		if id := c.Header.Get("X-Organization-Context"); id != "" && !s.behavior.IgnoreContextHeader {
			c.organization = s.organizations[id]
			if !key.organization.reaches(c.organization) {
				return denied()
			}
		}
		reply := next(c)
		if c.Method != http.MethodGet {
			s.remember(c, key, reply.status)
		}
		return reply
	}
}

func (s *service) mayRefuseKeys(next handler) handler {
	return func(c *call) answer {
		if s.behavior.RolePutRefusesKeys && c.Header.Get("Authorization") == "" {
			return unauthenticated()
		}
		return next(c)
	}
}

func (o *Organization) reaches(other *Organization) bool {
	return other != nil && (other == o || other.parent == o)
}
