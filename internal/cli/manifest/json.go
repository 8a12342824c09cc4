package manifest

import (
	"bytes"
	"encoding/json"
	"fmt"

	"go.yaml.in/yaml/v3"
)

// jsonReader builds YAML's nodes from JSON, which a YAML parser takes only in part: not several
// values in a row, nor characters escaped as surrogate pairs.
type jsonReader struct {
	*json.Decoder
	text         []byte
	offset, line int
}

func jsonDocuments(text []byte) ([]*yaml.Node, error) {
	r := jsonReader{Decoder: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	r.UseNumber()
	var nodes []*yaml.Node
	for len(bytes.TrimLeft(text[r.offset:], " \t\n")) > 0 {
		node, err := r.node(0)
		if err != nil {
			r.advance()
			return nodes, errorAt(r.line, "is not valid JSON: %s; check the commas, quotes and brackets, and remove any comment", err)
		}
		nodes = append(nodes, node)
	}
	return nodes, nil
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
