package live

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/rolesync/rolesync/internal/cli/text"
)

// The first requests show no progress. After those a terminal shows a running count, and a log gets a
// line every requestsPerLog requests. Reading several organizations shows only on a terminal, from the start.
const (
	quietRequests  = 15
	requestsPerLog = 50
)

// Progress shows a long read on standard error.
type Progress struct {
	out      io.Writer
	terminal bool

	mu       sync.Mutex
	requests int
	shown    bool
	// listed counts the organizations whose listing has ended.
	listed, organizations int
}

// NewProgress returns a Progress that has shown nothing yet.
func NewProgress(out io.Writer) *Progress { return &Progress{out: out, terminal: text.IsTerminal(out)} }

// Expect says how many organizations are about to be listed.
func (p *Progress) Expect(organizations int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.listed, p.organizations = 0, organizations
}

// Listed says that the listing of one organization has ended, well or not.
func (p *Progress) Listed() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.listed++; p.organizations > 1 {
		p.showOrganizations()
	}
}

func (p *Progress) request() {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch p.requests++; {
	case p.organizations > 1:
		p.showOrganizations()
	case p.requests == quietRequests || p.terminal && p.requests > quietRequests || p.requests%requestsPerLog == 0:
		p.show(fmt.Sprintf("Reading the organization: %d requests so far", p.requests))
	}
}

func (p *Progress) showOrganizations() {
	if p.terminal {
		p.show(fmt.Sprintf("Reading %d organizations: %d done, %d requests so far", p.organizations, p.listed, p.requests))
	}
}

func (p *Progress) throttled(wait time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.show("The backend asks for a pause of " + wait.Round(time.Second).String())
}

const eraseLine = "\r\x1b[K"

func (p *Progress) show(line string) {
	if p.terminal {
		p.shown = true
		fmt.Fprint(p.out, eraseLine, line)
	} else {
		fmt.Fprintln(p.out, line)
	}
}

// Clear erases the progress line, before other output is printed.
func (p *Progress) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.shown {
		p.shown = false
		fmt.Fprint(p.out, eraseLine)
	}
}
