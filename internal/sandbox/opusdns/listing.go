package opusdns

import (
	"cmp"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

const (
	defaultPageSize = 10
	maxPageSize     = 1000
)

var userOrders = map[string]func(a, b *user) int{
	"created_on": oldestFirst,
	"username":   func(a, b *user) int { return strings.Compare(a.Username, b.Username) },
	"email":      func(a, b *user) int { return strings.Compare(a.Email, b.Email) },
}

type listedUser struct {
	userBody
	// Nil leaves the keys out.
	*listedRole
}

type listedRole struct {
	Role         *string `json:"role"`
	ManagedBySSO bool    `json:"role_managed_by_sso"`
}

type pagination struct {
	CurrentPage     int  `json:"current_page"`
	PageSize        int  `json:"page_size"`
	TotalPages      int  `json:"total_pages"`
	TotalItems      int  `json:"total_items"`
	HasNextPage     bool `json:"has_next_page"`
	HasPreviousPage bool `json:"has_previous_page"`
}

type pageBody[Shown any] struct {
	Results    []Shown    `json:"results"`
	Pagination pagination `json:"pagination"`
}

type pageRequest struct{ number, size int }

func pageAsked(query url.Values) (asked pageRequest, valid bool) {
	number, numberValid := bounded(query.Get("page"), 1, math.MaxInt32)
	size, sizeValid := bounded(query.Get("page_size"), defaultPageSize, maxPageSize)
	return pageRequest{number, size}, numberValid && sizeValid
}

func pageOf[Item, Shown any](items []Item, asked pageRequest, show func(Item) Shown) pageBody[Shown] {
	page, size := asked.number, asked.size
	pages := (len(items) + size - 1) / size
	body := pageBody[Shown]{Results: []Shown{}, Pagination: pagination{
		CurrentPage: page, PageSize: size, TotalPages: pages, TotalItems: len(items),
		HasNextPage: page < pages, HasPreviousPage: page > 1,
	}}
	for _, item := range items[min((page-1)*size, len(items)):min(page*size, len(items))] {
		body.Results = append(body.Results, show(item))
	}
	return body
}

func (s *service) listUsers(c *call) answer {
	query := c.URL.Query()
	asked, valid := pageAsked(query)
	order := userOrders[cmp.Or(query.Get("sort_by"), "created_on")]
	direction := cmp.Or(query.Get("sort_order"), "desc")
	if !valid || order == nil || direction != "asc" && direction != "desc" {
		return invalid("paging or sorting is out of range", "query")
	}

	users := s.visibleUsers(c.organization, strings.ToLower(query.Get("search")))
	slices.SortFunc(users, order)
	if direction == "desc" {
		slices.Reverse(users)
	}
	return ok(pageOf(users, asked, func(u *user) listedUser {
		listed := listedUser{userBody: showUser(u)}
		if !s.behavior.ListOmitsRole {
			listed.listedRole = &listedRole{Role: orNull(u.role), ManagedBySSO: u.sso.Role}
		}
		return listed
	}))
}

func (s *service) visibleUsers(organization *Organization, search string) []*user {
	users := slices.Clone(organization.members)
	for _, other := range s.organizations {
		if other.parent == organization && s.behavior.ListIncludesChildren {
			users = append(users, other.members...)
		}
	}
	if search == "" {
		return users
	}
	matches := func(field string) bool { return strings.Contains(strings.ToLower(field), search) }
	return slices.DeleteFunc(users, func(u *user) bool {
		return !slices.ContainsFunc([]string{u.Username, u.Email, u.FirstName, u.LastName}, matches)
	})
}

func bounded(text string, fallback, most int) (int, bool) {
	if text == "" {
		return fallback, true
	}
	number, err := strconv.Atoi(text)
	return number, err == nil && number >= 1 && number <= most
}
