package preview

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/cli/text"
)

// maxEntryBytes bounds the entries of the Markdown. With the summary, the titles and the notes on what is left
// out, it stays below the 65,536 characters of a comment on GitHub.
const maxEntryBytes = 63_000

// WriteMarkdown writes the preview as one pull-request comment. If it has to leave entries out, it says how
// many; the summary still counts them.
func (p *Preview) WriteMarkdown(out io.Writer) error {
	sections := p.sections()
	rendered, needs := make([][]string, len(sections)), make([]int, len(sections))
	for i, s := range sections {
		for _, e := range s.entries {
			lines := slices.Clone(e.markdown)
			lines[0] += p.where(e.in, text.Code)
			item := "- " + strings.Join(lines, "\n  - ") + "\n"
			rendered[i], needs[i] = append(rendered[i], item), needs[i]+len(item)
		}
	}

	var body strings.Builder
	var shortened string
	for i, room := range share(maxEntryBytes, needs) {
		shown := fitting(sections[i].entries, rendered[i], room)
		body.WriteString("\n#### " + sections[i].title + "\n\n" + strings.Join(shown, ""))
		if left := len(rendered[i]) - len(shown); left > 0 {
			fmt.Fprintf(&body, "- **%d of %d entries are left out here.**\n", left, len(rendered[i]))
			shortened = "\n**This plan is shortened to fit a comment.** The totals above count everything; `-o text` and `-o json` show it all.\n"
		}
	}
	_, err := io.WriteString(out, "### Rolesync plan\n\n"+p.summary()+"\n"+shortened+body.String())
	return err
}

// share divides the room evenly, and passes on what a short section does not need.
func share(room int, needs []int) []int {
	shares := make([]int, len(needs))
	for done, i := range orderBy(len(needs), func(i int) int { return needs[i] }) {
		shares[i] = min(needs[i], room/(len(needs)-done))
		room -= shares[i]
	}
	return shares
}

// fitting returns the items for which there is room, in their order. Each kind of change gets an entry before any
// gets another, so that a thousand new viewers cannot push out one new administrator.
func fitting(entries []entry, items []string, room int) (shown []string) {
	turns, seen := make([]int, len(entries)), map[string]int{}
	for i, e := range entries {
		turns[i] = seen[e.change]
		seen[e.change]++
	}
	fits := make([]bool, len(items))
	for _, i := range orderBy(len(items), func(i int) int { return turns[i] }) {
		if fits[i] = len(items[i]) <= room; fits[i] {
			room -= len(items[i])
		}
	}
	for i, item := range items {
		if fits[i] {
			shown = append(shown, item)
		}
	}
	return shown
}

// orderBy returns the positions below count, from the lowest rank to the highest.
func orderBy(count int, rank func(position int) int) []int {
	order := make([]int, count)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	return order
}
