package orgstack

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

const maxPageSize = 100

// listed is an item of a list.
type listed interface {
	key() string
	complete() bool
}

type wirePage[Item listed] struct {
	Data       []Item `json:"data"`
	Pagination struct {
		Page       int  `json:"page"`
		Total      *int `json:"total"`
		TotalPages *int `json:"totalPages"`
	} `json:"pagination"`
}

// oldestFirst is the order in which an item made during a listing shifts no page.
func oldestFirst(organization string) url.Values {
	return url.Values{"organizationId": {organization}, "sort": {"createdAt"}, "order": {"asc"}}
}

// listAll reads every page of a resource. Pages are by number, so a removal on the way hides an
// innocent item; the totals give that away.
func listAll[Item listed](ctx context.Context, s *session, resource string, query url.Values, explain failure) ([]Item, error) {
	var all []Item
	seen := map[string]bool{}
	total := 0
	for number := 1; number <= transport.MaxPages; number++ {
		page, err := readPage[Item](ctx, s, resource, query, number, explain)
		if err != nil {
			return nil, err
		}
		for _, item := range page.Data {
			if !seen[item.key()] {
				seen[item.key()] = true
				all = append(all, item)
			}
		}

		last := number >= *page.Pagination.TotalPages
		switch {
		case *page.Pagination.TotalPages > transport.MaxPages:
			return nil, transport.TooManyPages()
		case *page.Pagination.Total < total, last && len(all) != *page.Pagination.Total, !last && len(page.Data) == 0:
			return nil, backend.Errorf(backend.Unavailable,
				"the pages of %s do not add up to their total; the list may have changed while it was read", resource)
		case last:
			return all, nil
		}
		total = *page.Pagination.Total
	}
	return nil, transport.TooManyPages()
}

func readPage[Item listed](
	ctx context.Context, s *session, resource string, query url.Values, number int, explain failure,
) (wirePage[Item], error) {
	query.Set("page", strconv.Itoa(number))
	query.Set("limit", strconv.Itoa(maxPageSize))
	response, err := s.send(ctx, http.MethodGet, resource+"?"+query.Encode(), nil)
	if err != nil {
		return wirePage[Item]{}, err
	}
	if response.Status != http.StatusOK {
		return wirePage[Item]{}, explain(response)
	}
	var page wirePage[Item]
	if json.Unmarshal(response.Body, &page) != nil || !page.isPage(number) {
		return wirePage[Item]{}, transport.UnexpectedAnswer("something other than the page of %s asked for", resource)
	}
	return page, nil
}

func (p wirePage[Item]) isPage(number int) bool {
	return p.Pagination.Page == number && p.Pagination.Total != nil && p.Pagination.TotalPages != nil &&
		p.Data != nil && !slices.ContainsFunc(p.Data, func(item Item) bool { return !item.complete() })
}
