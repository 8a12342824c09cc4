package preview

import (
	"slices"

	"github.com/rolesync/rolesync/internal/cli/access"
)

// Place is the organization of an item. It is empty if the preview has only one, or the item belongs to none.
type Place struct {
	// Connection is that of one of the preview's Organizations.
	Connection string `json:"connection,omitempty"`
}

func (p *Place) place(connection string) { p.Connection = connection }

// Part is one organization's share of a preview.
type Part struct {
	access.Organization
	// Preview is nil if the organization could not be read.
	Preview *Preview
}

// Join makes one preview of the parts, and of the refusals and warnings that are about no one organization.
func Join(parts []Part, refused []Refusal, warnings []string) *Preview {
	joined := newPreview()
	joined.Refused = append(joined.Refused, refused...)
	var local []entry
	for _, part := range parts {
		joined.Organizations = append(joined.Organizations, part.Organization)
		p, connection := part.Preview, part.Connection
		if p == nil {
			continue
		}
		if len(parts) == 1 {
			connection = ""
		}
		joined.Roles = append(joined.Roles, placed(p.Roles, connection)...)
		joined.Accounts = append(joined.Accounts, placed(p.Accounts, connection)...)
		joined.People = append(joined.People, placed(p.People, connection)...)
		joined.Temporary = append(joined.Temporary, placed(p.Temporary, connection)...)
		joined.Schedule = append(joined.Schedule, placed(p.Schedule, connection)...)
		joined.Refused = append(joined.Refused, placed(p.Refused, connection)...)
		joined.Writes = append(joined.Writes, placed(p.Writes, connection)...)
		for _, warning := range p.Warnings {
			local = append(local, entry{markdown: []string{warning}, in: Place{connection}.connections()})
		}
	}
	slices.SortStableFunc(joined.Schedule, compareSchedule)
	for _, warning := range fold(local) {
		joined.warn("%s%s", warning.markdown[0], joined.where(warning.in, plainWords))
	}
	for _, warning := range warnings {
		joined.warn("%s", warning)
	}
	return joined
}

func placed[T any, P interface {
	*T
	place(connection string)
}](items []T, connection string) []T {
	items = slices.Clone(items)
	for i := range items {
		P(&items[i]).place(connection)
	}
	return items
}
