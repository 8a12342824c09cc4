package manifest

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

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
	return Problem{File: m.file, Line: lineOf(m.node, field), Object: plan.KeyOf(m.Object).String(), Field: field, Message: message}
}

// lineOf is the line of a field or, if that is not written out, of its nearest parent.
func lineOf(node *yaml.Node, field string) int {
	line := node.Line
	for step := range strings.FieldsFuncSeq(field, func(r rune) bool { return strings.ContainsRune(".[]", r) }) {
		if key, value := entry(node, step); key != nil {
			node, line = value, key.Line
		} else if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
			node, line = node.Content[i], node.Content[i].Line
		} else {
			break
		}
	}
	return line
}

// entry returns nil unless the node is a mapping with that key.
func entry(node *yaml.Node, name string) (key, value *yaml.Node) {
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		if node.Content[i].Value == name {
			return node.Content[i], node.Content[i+1]
		}
	}
	return nil, nil
}

// lineError is a fault in the text of a file. Its line is zero if unknown.
type lineError struct {
	line    int
	message string
}

func (e *lineError) Error() string { return e.message }

func errorAt(line int, format string, args ...any) error {
	return &lineError{line: line, message: fmt.Sprintf(format, args...)}
}
