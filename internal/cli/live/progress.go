package live

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/rolesync/rolesync/internal/cli/text"
)

// The first requests show no progress. After those a terminal shows a running count, and a log gets a
// line every requestsPerLog requests.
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
}

// NewProgress returns a Progress that has shown nothing yet.
func NewProgress(out io.Writer) *Progress { return &Progress{out: out, terminal: text.IsTerminal(out)} }

func (p *Progress) request() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.requests++; p.requests == quietRequests || p.terminal && p.requests > quietRequests || p.requests%requestsPerLog == 0 {
		p.show(fmt.Sprintf("Reading the organization: %d requests so far", p.requests))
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
