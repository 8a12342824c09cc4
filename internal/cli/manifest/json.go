package manifest

import (
	"bytes"
	"encoding/json"
	"fmt"

	"go.yaml.in/yaml/v3"
)

// maxDepth is that of encoding/json's decoder.
const maxDepth = 10_000

// jsonReader builds YAML's nodes from JSON, which a YAML parser takes only in part: not characters
// that are escaped as surrogate pairs, for one.
type jsonReader struct {
	*json.Decoder
	text         []byte
	offset, line int
}

// jsonNode returns the syntax tree of the first JSON value in the text.
func jsonNode(text []byte) (*yaml.Node, error) {
	r := jsonReader{Decoder: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	r.UseNumber()
	node, err := r.node(0)
	if err != nil {
		r.advance()
		return nil, invalidJSON(r.line, err)
	}
	return node, nil
}

func (r *jsonReader) advance() {
	offset := int(r.InputOffset())
	r.line += bytes.Count(r.text[r.offset:offset], []byte("\n"))
	r.offset = offset
}

func (r *jsonReader) node(depth int) (*yaml.Node, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("it is nested past the limit of %d levels", maxDepth)
	}
	token, err := r.Token()
	if err != nil {
		return nil, err
	}
	r.advance()
	node := &yaml.Node{Kind: yaml.ScalarNode, Line: r.line}
	switch token := token.(type) {
	case string:
		node.Value, node.Tag, node.Style = token, "!!str", yaml.DoubleQuotedStyle
	case nil:
		node.Value = "null"
	case json.Delim:
		if node.Kind = yaml.SequenceNode; token == '{' {
			node.Kind = yaml.MappingNode
		}
		for r.More() {
			child, err := r.node(depth + 1)
			if err != nil {
				return nil, err
			}
			node.Content = append(node.Content, child)
		}
		_, err = r.Token()
		r.advance()
	default:
		node.Value = fmt.Sprint(token)
	}
	return node, err
}
