package rackspace

import (
	"context"
	"net/http"

	"github.com/rolesync/rolesync/internal/backend/transport"
)

// listAll reads every page of a list. A link is never requested as it stands: the vendor's use
// plain HTTP and another path, and the token must go to the connection's url only.
func listAll[Item any](
	ctx context.Context, s *session, path string, decode func(body []byte) ([]Item, error), explain failure,
) ([]Item, error) {
	var all []Item
	query := ""
	seen := map[string]bool{}
	for range transport.MaxPages {
		response, err := s.send(ctx, http.MethodGet, path+query)
		if err != nil {
			return nil, err
		}
		if response.Status != http.StatusOK {
			return nil, explain(response)
		}
		items, err := decode(response.Body)
		if err != nil {
			return nil, err
		}
		all = append(all, items...)

		next, err := nextPage(response.Header.Values("Link"))
		switch {
		case err != nil:
			return nil, err
		case next.marker == "":
			return all, nil
		case seen[next.marker]:
			return nil, transport.UnexpectedAnswer("pages that go round in a circle")
		}
		seen[next.marker] = true
		query = "?" + next.query()
		// From here on a 404 can mean a stale marker, and proves nothing absent.
		explain = statusFailure
	}
	return nil, transport.TooManyPages()
}
