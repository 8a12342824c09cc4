package manifest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
)

// document is the text of one YAML document or JSON value. kubectl's decoder gives no positions, so lines are
// looked up here.
type document struct {
	file string
	text []byte
	// linesBefore is how many lines of the file end before the text begins.
	linesBefore int
	isJSON      bool
	// outline is kept only once a problem needs a line, since it is many times the size of the text.
	outline *outline
}

// outline is a document's syntax tree. Its lines count from the start of the document.
type outline struct {
	// root is an empty node if the document is empty or cannot be parsed.
	root *yaml.Node
	// unreadLine is where more follows the end of a YAML document with no --- line between; zero if nothing does.
	unreadLine int
}

// splitter cuts a file where kubectl's decoder does: after each JSON value, and at each --- line.
type splitter struct {
	file        string
	rest        []byte
	linesBefore int
	// mayBeJSON holds until a value turns out not to be JSON.
	mayBeJSON bool
}

func newSplitter(file string, text []byte) *splitter {
	return &splitter{file: file, rest: text, mayBeJSON: utilyaml.IsJSONBuffer(text[:min(len(text), jsonLookahead)])}
}

// next returns an empty document at the end of the file.
func (s *splitter) next() *document {
	if s.mayBeJSON {
		if values := json.NewDecoder(bytes.NewReader(s.rest)); values.Decode(&struct{}{}) == nil {
			return s.cut(int(values.InputOffset()), 0)
		}
		s.mayBeJSON = false
		if line, _, ends := bytes.Cut(s.rest, []byte("\n")); ends && len(bytes.TrimSpace(line)) == 0 {
			s.cut(0, len(line)+1)
		}
	}
	length := 0
	for line := range bytes.Lines(s.rest) {
		if after, separates := bytes.CutPrefix(line, []byte("---")); separates && length > 0 && isBlankOrComment(after) {
			return s.cut(length, len(line))
		}
		length += len(line)
	}
	return s.cut(length, 0)
}

func (s *splitter) cut(length, skip int) *document {
	d := &document{file: s.file, text: s.rest[:length], linesBefore: s.linesBefore, isJSON: s.mayBeJSON}
	s.linesBefore += bytes.Count(s.rest[:length+skip], []byte("\n"))
	s.rest = s.rest[length+skip:]
	return d
}

func isBlankOrComment(line []byte) bool {
	line = bytes.TrimSpace(line)
	return len(line) == 0 || line[0] == '#'
}

func (d *document) parse() outline {
	if d.isJSON {
		if root, err := jsonNode(d.text); err == nil {
			return outline{root: root}
		}
		return outline{root: &yaml.Node{}}
	}
	var first, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(d.text))
	if decoder.Decode(&first) != nil || len(first.Content) == 0 {
		return outline{root: &yaml.Node{}}
	}
	parsed := outline{root: first.Content[0]}
	if err := decoder.Decode(&second); err != nil && !errors.Is(err, io.EOF) || len(second.Content) > 0 {
		parsed.unreadLine = lastLine(parsed.root) + 1
	}
	return parsed
}

func lastLine(node *yaml.Node) int {
	if len(node.Content) == 0 {
		return node.Line
	}
	return lastLine(node.Content[len(node.Content)-1])
}

// lineAt is the line of the document that holds a byte.
func (d *document) lineAt(offset int) int { return 1 + bytes.Count(d.text[:offset], []byte("\n")) }

// firstLine is the first line of the document that has content.
func (d *document) firstLine() int {
	number := 1
	for line := range bytes.Lines(d.text) {
		if !isBlankOrComment(bytes.TrimPrefix(line, []byte("---"))) {
			return number
		}
		number++
	}
	return 1
}

// place is where an object is written.
type place struct {
	*document
	// item is the object's path in a List, such as "items[2].", or "".
	item string
}

// line is the line in the file of a field or, if that is not written out, of its nearest parent.
func (p place) line(field string) int {
	if p.outline == nil {
		p.outline = new(p.parse())
	}
	node, line := p.outline.root, max(p.outline.root.Line, 1)
	for step := range strings.FieldsFuncSeq(p.item+field, func(r rune) bool { return strings.ContainsRune(".[]", r) }) {
		if key, value := entry(node, step); key != nil {
			node, line = value, key.Line
		} else if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i >= 0 && i < len(node.Content) {
			node, line = node.Content[i], node.Content[i].Line
		} else {
			break
		}
	}
	return p.linesBefore + line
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
