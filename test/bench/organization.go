package main

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

const (
	backendLatency = 20 * time.Millisecond
	// listingOpener is requested first in each periodic listing, and in no other work.
	listingOpener = "/v1/auth/client_credentials/introspect"
)

// organization is an OpusDNS sandbox on loopback.
type organization struct {
	*opusdns.Server
	served  *httptest.Server
	userIDs []string
	// listings gives whoever waits the traffic before each periodic listing.
	listings      chan listingStart
	listingsBegun atomic.Int64
}

type listingStart struct {
	backendTraffic
	listings int
}

type backendTraffic struct{ requests, writes int }

func serveOrganization(users int) *organization {
	o := &organization{Server: opusdns.New(), listings: make(chan listingStart)}
	for user := range users {
		o.userIDs = append(o.userIDs, o.AddUser(username(user), username(user)+"@example.com"))
	}
	o.Traffic().Inject(sandbox.Fault{Delay: backendLatency})
	o.served = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == listingOpener {
			select {
			case o.listings <- listingStart{o.traffic(), int(o.listingsBegun.Add(1))}:
			default:
			}
		}
		o.ServeHTTP(w, r)
	}))
	return o
}

// close does not wait for requests, since some may hang.
func (o *organization) close() {
	_ = o.served.Listener.Close()
	o.served.CloseClientConnections()
}

func (o *organization) traffic() backendTraffic {
	requests, writes := o.Traffic().Counts()
	return backendTraffic{requests, writes}
}

func (o *organization) nextListing(ctx context.Context) (listingStart, error) {
	select {
	case before := <-o.listings:
		return before, nil
	case <-ctx.Done():
		return listingStart{}, fmt.Errorf("wait for a listing: %w", context.Cause(ctx))
	}
}

// userListings counts periodic listings and early refreshes alike.
func (o *organization) userListings() int {
	return len(o.Traffic().Requests(func(request sandbox.Request) bool {
		return request.Path == "/v1/organizations/users" && request.Query.Get("page") == "1"
	}))
}

func (o *organization) heldRoles() map[string][]string {
	held := map[string][]string{}
	for _, user := range o.Users() {
		held[user.Username] = user.Roles
	}
	return held
}

// checkRoles keeps a subject from winning by saying Ready and doing nothing.
func (o *organization) checkRoles(users int, wanted func(user int) string) error {
	held := o.heldRoles()
	for user := range users {
		if roles := held[username(user)]; !slices.Equal(roles, []string{wanted(user)}) {
			return fmt.Errorf("all are Ready, but %s holds %q", username(user), roles)
		}
	}
	return nil
}
