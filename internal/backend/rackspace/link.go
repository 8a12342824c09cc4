package rackspace

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/backend/transport"
)

// page is the part of a link that we use. It has no marker after the last page.
type page struct {
	marker string
	limit  string
}

func (p page) query() string {
	query := url.Values{"marker": {p.marker}}
	if p.limit != "" {
		query.Set("limit", p.limit)
	}
	return query.Encode()
}

// The grammar of RFC 8288. Splitting at commas would not do: targets and quoted values hold them.
const linkParameterPattern = `;\s*([^\s;,="<>]+)\s*(?:=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s;,"<>]+))\s*)?`

var (
	linkParameter = regexp.MustCompile(linkParameterPattern)
	leadingLink   = regexp.MustCompile(`^<([^<>]*)>\s*((?:` + linkParameterPattern + `)+)(?:,|$)`)
)

// nextPage reads Link headers. One that cannot be read is an error, because taking it for the
// last page would make the rest of a list look absent.
func nextPage(headers []string) (page, error) {
	var next page
	rest := strings.Join(headers, ",")
	for {
		if rest = strings.TrimLeft(rest, ", \t"); rest == "" {
			return next, nil
		}
		link := leadingLink.FindStringSubmatch(rest)
		if link == nil {
			return page{}, transport.UnexpectedAnswer("a Link header that cannot be read")
		}
		rest = rest[len(link[0]):]
		if !leadsToNext(link[2]) {
			continue
		}
		found := pageAt(link[1])
		if found.marker == "" || next.marker != "" && next != found {
			return page{}, transport.UnexpectedAnswer("a Link header that names no single next page")
		}
		next = found
	}
}

func leadsToNext(parameters string) bool {
	return slices.ContainsFunc(linkParameter.FindAllStringSubmatch(parameters, -1), func(parameter []string) bool {
		name, value := parameter[1], parameter[2]+parameter[3]
		return strings.EqualFold(name, "rel") && slices.Contains(strings.Fields(strings.ToLower(value)), "next")
	})
}

func pageAt(target string) page {
	parsed, err := url.Parse(target)
	if err != nil {
		return page{}
	}
	query := parsed.Query()
	return page{marker: query.Get("marker"), limit: query.Get("limit")}
}
