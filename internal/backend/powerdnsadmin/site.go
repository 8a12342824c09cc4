package powerdnsadmin

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

const (
	usersAPI     = "/api/v1/pdnsadmin/users"
	accountsAPI  = "/api/v1/pdnsadmin/accounts"
	zonesAPI     = "/api/v1/pdnsadmin/zones"
	keysAPI      = "/api/v1/pdnsadmin/apikeys"
	userListPage = "/admin/manage-user"
	roleListPage = "/admin/manage-roles"
	roleEditPage = "/admin/role/edit"
	loginPage    = "/login"

	zoneSettingsPages = "/domain/setting"

	csrfCookie = "_csrf_token"
)

// site makes the requests: it holds the password, the session and the CSRF rules.
type site struct {
	baseURL     string
	credentials backend.Credentials
	// tokenPage is where the jar is asked for the CSRF cookie.
	tokenPage *url.URL
	// session is an HTTP client with the cookie jar of the present session.
	session atomic.Pointer[http.Client]
}

type payload struct {
	contentType string
	body        []byte
}

func formPayload(form url.Values) payload {
	return payload{contentType: "application/x-www-form-urlencoded", body: []byte(form.Encode())}
}

func jsonPayload[T accountFields | action[string] | action[roleChange]](value T) (payload, error) {
	body, err := json.Marshal(value)
	if err != nil {
		return payload{}, backend.AsError(err)
	}
	return payload{contentType: "application/json", body: body}, nil
}

func newSite(config backend.Config) (*site, error) {
	tokenPage, err := url.Parse(config.URL + userListPage)
	if err != nil || tokenPage.Host == "" {
		return nil, backend.LastingError(backend.Rejected, "PowerDNS-Admin has no default address; set the connection's url")
	}
	s := &site{baseURL: config.URL, credentials: config.Credentials, tokenPage: tokenPage}
	s.session.Store(withEmptyJar(transport.NewClient(config, transport.Options{})))
	return s, nil
}

func withEmptyJar(client *http.Client) *http.Client {
	clone := *client
	// cookiejar.New never fails.
	clone.Jar, _ = cookiejar.New(nil)
	return &clone
}

func (s *site) get(ctx context.Context, path string) (transport.Response, error) {
	return s.send(ctx, http.MethodGet, path, payload{})
}

// send makes a request that needs no CSRF token.
func (s *site) send(ctx context.Context, method, path string, content payload) (transport.Response, error) {
	request, err := s.newRequest(ctx, method, path, content)
	if err != nil {
		return transport.Response{}, err
	}
	return transport.Send(s.session.Load(), request)
}

// submit posts to a page. A lapsed session and a lack of privilege are the same 403, and neither
// changes anything, so a 403 is tried once more in a new session. prepare runs right before each
// try, so that what it reads is never older than it has to be.
func (s *site) submit(ctx context.Context, path string, prepare func() (payload, error)) (transport.Response, error) {
	if session := s.session.Load(); s.csrfToken(session) != "" {
		response, err := s.post(ctx, session, path, prepare)
		if err != nil || response.Status != http.StatusForbidden {
			return response, err
		}
	}
	session, err := s.openSession(ctx)
	if err != nil {
		return transport.Response{}, err
	}
	// Shared only afterwards, so that no other answer can swap the cookies under this try.
	defer s.session.Store(session)
	return s.post(ctx, session, path, prepare)
}

func (s *site) post(
	ctx context.Context, session *http.Client, path string, prepare func() (payload, error),
) (transport.Response, error) {
	content, err := prepare()
	if err != nil {
		return transport.Response{}, err
	}
	request, err := s.newRequest(ctx, http.MethodPost, path, content)
	if err != nil {
		return transport.Response{}, err
	}
	request.Header.Set("X-CSRFToken", s.csrfToken(session))
	request.Header.Set("Referer", s.baseURL+path)
	return transport.Send(session, request)
}

func (s *site) openSession(ctx context.Context) (*http.Client, error) {
	request, err := s.newRequest(ctx, http.MethodGet, userListPage, payload{})
	if err != nil {
		return nil, err
	}
	session := withEmptyJar(s.session.Load())
	response, err := transport.Send(session, request)
	switch {
	case err != nil:
		return nil, err
	case response.Status != http.StatusOK:
		return nil, pageError(response)
	case s.csrfToken(session) == "":
		return nil, transport.UnexpectedAnswer("a page that sets no usable CSRF cookie")
	}
	return session, nil
}

func (s *site) csrfToken(session *http.Client) string {
	for _, cookie := range session.Jar.Cookies(s.tokenPage) {
		if cookie.Name == csrfCookie {
			return cookie.Value
		}
	}
	return ""
}

func (s *site) newRequest(ctx context.Context, method, path string, content payload) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, method, s.baseURL+path, bytes.NewReader(content.body))
	if err != nil {
		return nil, backend.AsError(err)
	}
	request.SetBasicAuth(s.credentials.Get(backend.KeyUsername), s.credentials.Get(backend.KeyPassword))
	if content.contentType != "" {
		request.Header.Set("Content-Type", content.contentType)
	}
	return request, nil
}

// pathBelow puts a name at the end of a path. It fails for a name that a router or a proxy would take
// for structure however it is escaped.
func pathBelow(path, name string) (joined string, ok bool) {
	if name == "" || name == "." || name == ".." || strings.Contains(name, "/") {
		return "", false
	}
	return path + "/" + url.PathEscape(name), true
}

// redirectsTo looks at the end of the path alone: behind a proxy, the application may not know its
// own host or prefix.
func redirectsTo(response transport.Response, page string) bool {
	location, err := url.Parse(response.Header.Get("Location"))
	return response.Status == http.StatusFound && err == nil && strings.HasSuffix(location.Path, page)
}
