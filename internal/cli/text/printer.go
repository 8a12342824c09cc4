package text

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf16"

	"golang.org/x/term"
)

// Style is an ANSI colour or weight.
type Style string

// The styles.
const (
	Normal Style = ""
	Bold   Style = "1"
	Red    Style = "31"
	Green  Style = "32"
	Yellow Style = "33"
)

// Printer writes lines for a terminal. All that it prints goes through Plain.
type Printer struct {
	out    io.Writer
	colour bool
	err    error
}

// NewPrinter uses colour only on a terminal, and not with NO_COLOR or TERM=dumb.
func NewPrinter(out io.Writer, getenv func(string) string) *Printer {
	return &Printer{out: out, colour: IsTerminal(out) && getenv("NO_COLOR") == "" && getenv("TERM") != "dumb"}
}

// IsTerminal reports whether a person is watching the stream.
func IsTerminal(stream io.Writer) bool {
	file, is := stream.(*os.File)
	return is && term.IsTerminal(int(file.Fd()))
}

// Line prints one line.
func (p *Printer) Line(style Style, format string, args ...any) {
	line := Plain(fmt.Sprintf(format, args...))
	if p.colour && style != Normal {
		line = "\x1b[" + string(style) + "m" + line + "\x1b[0m"
	}
	if p.err == nil {
		_, p.err = fmt.Fprintln(p.out, line)
	}
}

// Blank prints an empty line.
func (p *Printer) Blank() { p.Line(Normal, "") }

// Table prints aligned rows, of which the first is the heading.
func (p *Printer) Table(rows [][]string) {
	var aligned strings.Builder
	columns := tabwriter.NewWriter(&aligned, 0, 0, 3, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = Plain(cell)
		}
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	_ = columns.Flush() // Writing to a strings.Builder cannot fail.
	style := Bold
	for line := range strings.Lines(aligned.String()) {
		p.Line(style, "%s", strings.TrimRight(line, " \n"))
		style = Normal
	}
}

// Err is the first failure to write.
func (p *Printer) Err() error { return p.err }

// WriteJSON writes indented JSON. It also escapes the characters that JSON allows but a terminal would
// act on.
func WriteJSON[T any](out io.Writer, value T) error {
	encoded, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	var safe bytes.Buffer
	for _, r := range string(encoded) + "\n" {
		if r == '\n' || unicode.IsGraphic(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.Encode([]rune{r}) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	_, err = safe.WriteTo(out)
	return err
}
