package manifest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rolesync/rolesync/internal/plan"
)

// Problem is one thing wrong in the input. All but File and Message may be zero.
type Problem struct {
	File   string `json:"file"`
	Line   int    `json:"line,omitempty"`
	Object string `json:"object,omitempty"`
	Field  string `json:"field,omitempty"`
	// Message says what is wrong and how to fix it.
	Message string `json:"message"`
}

// Place is "file:line", which editors can open.
func (p Problem) Place() string {
	if p.Line == 0 {
		return p.File
	}
	return p.File + ":" + strconv.Itoa(p.Line)
}

// Detail is the problem without its place.
func (p Problem) Detail() string {
	return strings.Join(slices.DeleteFunc([]string{p.Object, p.Field, p.Message}, func(part string) bool { return part == "" }), ": ")
}

func (p Problem) String() string { return p.Place() + ": " + p.Detail() }

// SortProblems sorts by file, line and field.
func SortProblems(problems []Problem) {
	slices.SortStableFunc(problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Field, b.Field))
	})
}

// Problem places a message at a field such as "spec.permissions[2]".
func (m Manifest) Problem(field, message string) Problem {
	return m.place.problem(plan.KeyOf(m.Object).String(), field, message)
}

func (p place) problem(object, field, message string) Problem {
	return Problem{File: p.file, Line: p.line(field), Object: object, Field: field, Message: message}
}

// lineError is a fault in the text of a document. Its line counts from the start of the document.
type lineError struct {
	line    int
	message string
}

func (e *lineError) Error() string { return e.message }

func errorAt(line int, format string, args ...any) error {
	return &lineError{line: line, message: fmt.Sprintf(format, args...)}
}
