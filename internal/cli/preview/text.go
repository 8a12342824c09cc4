package preview

import (
	"fmt"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/text"
)

// summary never says "no changes" of an organization that was not read.
func (p *Preview) summary() string {
	unread := access.Unread(p.Organizations)
	incomplete := fmt.Sprintf("Incomplete: %d of %d organizations could not be read.", unread, len(p.Organizations))
	switch {
	case unread > 0 && p.Differs():
		return incomplete + " In the rest: " + p.totals()
	case unread > 0:
		return incomplete
	case p.Differs():
		return p.totals()
	default:
		return "No changes."
	}
}

func (p *Preview) totals() string {
	var temporary string
	if len(p.Temporary) > 0 {
		temporary = text.Count(len(p.Temporary), "change", "changes") + " to temporary access, "
	}
	if windows := p.countWindows(); windows > 0 {
		temporary += text.Count(windows, "change", "changes") + " to the schedule, "
	}
	return fmt.Sprintf("%s, %s access, %s access, %s%d refused.", text.Count(len(p.Writes), "write", "writes"),
		text.Count(p.countPeople(PersonChange.gains), "person gains", "people gain"),
		text.Count(p.countPeople(PersonChange.loses), "person loses", "people lose"), temporary, len(p.Refused))
}

// countPeople counts accounts in different organizations as one person if they have the same address.
func (p *Preview) countPeople(match func(PersonChange) bool) (count int) {
	accounts, most := map[[2]string]int{}, map[string]int{}
	for _, person := range p.People {
		if !match(person) {
			continue
		}
		identity := access.Identity(person.Email, person.Connection, person.User)
		here := [2]string{identity, person.Connection}
		if accounts[here]++; accounts[here] > most[identity] {
			most[identity]++
			count++
		}
	}
	return count
}

// Print writes the preview for a terminal.
func (p *Preview) Print(out *text.Printer) {
	for _, s := range p.sections() {
		if s.title == organizationsTitle && len(p.Organizations) == 1 && !p.Differs() {
			continue
		}
		out.Line(text.Bold, "%s", s.title)
		for _, e := range s.entries {
			out.Line(e.text[0].style, "  %s%s", e.text[0].words, p.where(e.in, plainWords))
			for _, detail := range e.text[1:] {
				out.Line(detail.style, "      %s", detail.words)
			}
		}
		out.Blank()
	}
	out.Line(text.Bold, "%s", p.summary())
}
