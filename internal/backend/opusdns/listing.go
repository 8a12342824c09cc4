package opusdns

import (
	"context"
	"errors"
	"hash/maphash"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"unique"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

const (
	pageSize = 1000
	// maxPresumedUsers bounds the room that is made on the backend's word alone.
	maxPresumedUsers = 100 * pageSize
)

var errShifted = backend.Errorf(backend.Unavailable, "the user list kept changing while it was read")

type pageReply struct {
	Results    []userReply `json:"results"`
	Pagination struct {
		CurrentPage int   `json:"current_page"`
		TotalPages  int   `json:"total_pages"`
		TotalItems  *int  `json:"total_items"`
		HasNextPage *bool `json:"has_next_page"`
	} `json:"pagination"`
}

func (p *pageReply) complete() bool {
	return p.Results != nil && p.Pagination.TotalItems != nil && p.Pagination.HasNextPage != nil &&
		!slices.ContainsFunc(p.Results, func(user userReply) bool { return !user.complete() })
}

func (c *client) ListUsers(ctx context.Context) ([]backend.User, error) {
	members, err := c.listMembers(ctx)
	if err != nil {
		return nil, err
	}
	users := make([]backend.User, 0, len(members))
	for _, member := range members {
		var err error
		user := withRole(member.user(), member.Role.label)
		if !member.Role.present {
			user, err = c.readHeldRole(ctx, user)
		}
		switch {
		case err == nil:
			users = append(users, user)
		case !backend.Is(err, backend.NotFound): // NotFound is a user deleted since the page was read.
			return nil, err
		}
	}
	return users, nil
}

// listMembers returns the organization's own users; a parent's list may hold its children's too.
func (c *client) listMembers(ctx context.Context) ([]userReply, error) {
	in, err := c.orgContext(ctx)
	if err != nil {
		return nil, err
	}
	listed, err := c.readPages(ctx, in)
	if err != nil {
		return nil, err
	}
	total := len(listed)
	members := slices.DeleteFunc(listed, func(user userReply) bool { return user.OrganizationID != in.organizationID })
	switch {
	case len(members) == total:
		return members, nil
	case in.throughParent:
		return nil, c.contextIgnored()
	case len(members) == 0:
		return nil, c.disprove("OpusDNS listed only the users of another organization than the credential's; check the connection's url")
	default:
		return members, nil
	}
}

// readPages reads the whole list, and once more if the pages may have shifted under it.
func (c *client) readPages(ctx context.Context, in orgContext) ([]userReply, error) {
	users, pages, err := c.readPagesOnce(ctx, in)
	if errors.Is(err, errShifted) || pages > 1 && c.lacksEarlierUser(users) {
		users, pages, err = c.readPagesOnce(ctx, in)
	}
	if err != nil {
		return nil, err
	}
	var ids []uint64
	if pages > 1 {
		ids = hashIDs(users)
	}
	c.lastListed.Store(&ids)
	return users, nil
}

// lacksEarlierUser catches the shift that totals miss: one user deleted and one made between two
// pages push a third out of sight.
func (c *client) lacksEarlierUser(users []userReply) bool {
	earlier := c.lastListed.Load()
	if earlier == nil {
		return false
	}
	listed := hashIDs(users)
	return slices.ContainsFunc(*earlier, func(id uint64) bool {
		_, found := slices.BinarySearch(listed, id)
		return !found
	})
}

var idSeed = maphash.MakeSeed()

// hashIDs returns the hashes in order. They take a sixth of the memory of the IDs.
func hashIDs(users []userReply) []uint64 {
	hashes := make([]uint64, len(users))
	for i := range users {
		hashes[i] = maphash.String(idSeed, users[i].ID)
	}
	slices.Sort(hashes)
	return hashes
}

func (c *client) readPagesOnce(ctx context.Context, in orgContext) (users []userReply, pages int, err error) {
	var (
		total int
		seen  map[string]bool
	)
	for number := 1; number <= transport.MaxPages; number++ {
		page, err := c.readPage(ctx, in, number, pageSize)
		if err != nil {
			return nil, 0, err
		}
		if number == 1 {
			total = *page.Pagination.TotalItems
			room := min(max(total, 0), maxPresumedUsers)
			users, seen = make([]userReply, 0, room), make(map[string]bool, room)
		}
		for _, user := range page.Results {
			if !seen[user.ID] {
				// One copy of the organization's ID will do for all.
				seen[user.ID], user.OrganizationID = true, unique.Make(user.OrganizationID).Value()
				users = append(users, user)
			}
		}
		last := !*page.Pagination.HasNextPage
		if *page.Pagination.TotalItems != total || len(users) > total || last && len(users) < total {
			return nil, 0, errShifted
		}
		if last {
			return users, number, nil
		}
	}
	return nil, 0, transport.TooManyPages()
}

// readPage reads oldest first, so that new users do not move the others.
func (c *client) readPage(ctx context.Context, in orgContext, number, size int) (pageReply, error) {
	var page pageReply
	err := c.callIn(ctx, in, request{method: http.MethodGet, path: "/v1/organizations/users", query: url.Values{
		"page": {strconv.Itoa(number)}, "page_size": {strconv.Itoa(size)},
		"sort_by": {"created_on"}, "sort_order": {"asc"},
	}}, &page)
	switch {
	case err != nil:
		return page, err
	case page.Pagination.TotalPages > transport.MaxPages && size == pageSize:
		return page, transport.TooManyPages()
	case page.Pagination.CurrentPage != number, len(page.Results) == 0 && *page.Pagination.HasNextPage:
		return page, transport.UnexpectedAnswer("another page of users than the one asked for")
	default:
		return page, nil
	}
}
