package opusdns

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"sync/atomic"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

type client struct {
	backend.NoScopes

	baseURL string
	web     *http.Client
	// One of apiKey and tokens is set.
	apiKey string
	tokens *transport.TokenCache

	wantedOrganization string
	// proven is nil until Identify has succeeded, and again once its proof has failed.
	proven atomic.Pointer[orgContext]
	// lastListed holds hashes of the IDs in the last listing that took several pages.
	lastListed atomic.Pointer[[]uint64]
	// renameMovesLabel is set once the backend was seen to change a label with a name.
	renameMovesLabel atomic.Bool
}

type request struct {
	method string
	path   string
	query  url.Values
	// body is sent as JSON unless it is nil.
	body any
	// success is the one status that means the call worked; zero stands for 200.
	success int
}

// reply is the body of an answer, which can tell whether it has its required fields.
type reply interface {
	complete() bool
}

// call makes a request in the organization that Identify proved.
func (c *client) call(ctx context.Context, r request, into reply) error {
	in, err := c.orgContext(ctx)
	if err != nil {
		return err
	}
	return c.callIn(ctx, in, r, into)
}

// callIn makes a request and reads the answer into a reply, unless that is nil.
func (c *client) callIn(ctx context.Context, in orgContext, r request, into reply) error {
	response, err := c.sendAuthenticated(ctx, in, r)
	if err != nil {
		return err
	}
	if r.success == 0 {
		r.success = http.StatusOK
	}
	if response.Status != r.success {
		return newRefusal(response)
	}
	if into != nil && (json.Unmarshal(response.Body, into) != nil || !into.complete()) {
		return transport.UnexpectedAnswer("something other than the JSON that OpusDNS gives")
	}
	return nil
}

func (c *client) sendAuthenticated(ctx context.Context, in orgContext, r request) (transport.Response, error) {
	if c.tokens == nil {
		return c.send(ctx, in, r, "X-Api-Key", c.apiKey)
	}
	return c.tokens.Do(ctx, func(token string) (transport.Response, error) {
		return c.send(ctx, in, r, "Authorization", "Bearer "+token)
	})
}

func (c *client) send(ctx context.Context, in orgContext, r request, authHeader, authValue string) (transport.Response, error) {
	var body bytes.Buffer
	if r.body != nil {
		if err := json.NewEncoder(&body).Encode(r.body); err != nil {
			return transport.Response{}, backend.AsError(err)
		}
	}
	outgoing, err := http.NewRequestWithContext(ctx, r.method, c.baseURL+r.path, &body)
	if err != nil {
		return transport.Response{}, backend.AsError(err)
	}
	outgoing.URL.RawQuery = r.query.Encode()
	outgoing.Header.Set(authHeader, authValue)
	outgoing.Header.Set("Accept", "application/json, application/problem+json")
	outgoing.Header.Set("X-Datetime-Format", "rfc3339")
	if r.body != nil {
		outgoing.Header.Set("Content-Type", "application/json")
	}
	if in.throughParent {
		outgoing.Header.Set("X-Organization-Context", in.organizationID)
	}
	return transport.Send(c.web, outgoing)
}

// pathOf puts a name below a route as one segment. Escaping leaves dots alone, so the names that
// would reach another route are refused.
func pathOf(route, name string) (string, error) {
	if name == "" || name == "." || name == ".." {
		return "", backend.Errorf(backend.Rejected, "%q cannot name a role or user at OpusDNS", name)
	}
	return route + "/" + url.PathEscape(name), nil
}
