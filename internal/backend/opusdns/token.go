package opusdns

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

// newTokenCache stands in for oauth2's own token source, which would bind every login to a single
// context and cannot be told that a token was refused.
func newTokenCache(config backend.Config, web *http.Client) *transport.TokenCache {
	grant := clientcredentials.Config{
		ClientID:     config.Credentials.Get(backend.KeyClientID),
		ClientSecret: config.Credentials.Get(backend.KeyClientSecret),
		TokenURL:     config.URL + "/v1/auth/token",
		AuthStyle:    oauth2.AuthStyleInParams,
	}
	return transport.NewTokenCache(func(ctx context.Context) (transport.LoginToken, error) {
		if !organizationIDForm.MatchString(grant.ClientID) {
			return transport.LoginToken{}, backend.Errorf(backend.Unauthorized,
				`the Secret's "clientID" is not an OpusDNS client ID; use the organization's ID, which begins with "organization_"`)
		}
		token, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, web))
		if err != nil {
			return transport.LoginToken{}, loginError(err)
		}
		return transport.LoginToken{Value: token.AccessToken, Lifetime: time.Until(token.Expiry)}, nil
	}, time.Now)
}

// loginError drops oauth2's text, which quotes the answer.
func loginError(err error) *backend.Error {
	if _, unanswered := errors.AsType[*url.Error](err); unanswered {
		return backend.AsError(err)
	}
	refused, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok || refused.Response.StatusCode == http.StatusOK {
		return transport.UnexpectedAnswer("something other than an access token")
	}
	var p problem
	_ = json.Unmarshal(refused.Body, &p)
	own := p.fromOpusDNS() || refused.ErrorCode != ""
	switch refused.Response.StatusCode {
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusUnprocessableEntity:
		return backend.Errorf(backend.Unauthorized,
			`OpusDNS does not accept the Secret's "clientID" and "clientSecret"; put valid ones there`).WithVendorFormat(own)
	case http.StatusForbidden:
		return denied().WithVendorFormat(own)
	default:
		return transport.StatusError(refused.Response.StatusCode).WithVendorFormat(own)
	}
}
