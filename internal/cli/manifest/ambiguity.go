package manifest

import (
	"bytes"
	"slices"

	"go.yaml.in/yaml/v3"
)

// checkAmbiguity refuses a document of which kubectl would silently drop a part. A dropped binding reads as its
// deletion, and a dropped key can change a grant.
func (d *document) checkAmbiguity(asJSON []byte) error {
	if !d.isJSON && keptEveryKey(d.text, asJSON) {
		return nil
	}
	parsed := d.parse()
	if parsed.unreadLine > 0 {
		return d.typingMistakeOr(errorAt(parsed.unreadLine,
			"kubectl ignores all that follows the end of a document here; put a line with only --- between two objects"))
	}
	if err := d.checkKeys(parsed.root); err != nil && !plainlyForeign(parsed.root) {
		return d.typingMistakeOr(err)
	}
	return nil
}

// keptEveryKey spares most documents a second parse. A duplicate key leaves the JSON with fewer colons than the YAML.
// Equal counts prove that there is none, unless an alias, an escape, a tag or a key with no value has added a colon.
func keptEveryKey(text, asJSON []byte) bool {
	colon := []byte(":")
	return bytes.Count(text, colon) == bytes.Count(asJSON, colon) && !bytes.ContainsAny(text, `&\!`) && !bytes.Contains(asJSON, []byte("null"))
}

func (d *document) checkKeys(node *yaml.Node) error {
	if node.Kind == yaml.MappingNode {
		lines := map[string]int{}
		for pair := range slices.Chunk(node.Content, 2) {
			key := pair[0]
			if first, repeated := lines[key.Value]; repeated && key.Kind == yaml.ScalarNode {
				return errorAt(key.Line, "duplicate key %q, first given on line %d; remove one, or put --- between two objects",
					key.Value, d.linesBefore+first)
			}
			if key.Tag != "!!merge" {
				lines[key.Value] = key.Line
			} else if mergesAnyOf(pair[1], lines) {
				return errorAt(key.Line, "<< merges a key that is also written above it, which parsers read differently; move << to the top")
			}
		}
	}
	for _, child := range node.Content {
		if err := d.checkKeys(child); err != nil {
			return err
		}
	}
	return nil
}

// mergesAnyOf reports whether the value of a << key has one of the keys.
func mergesAnyOf(value *yaml.Node, keys map[string]int) bool {
	sources := []*yaml.Node{value}
	if value.Kind == yaml.SequenceNode {
		sources = value.Content
	}
	return len(keys) > 0 && slices.ContainsFunc(sources, func(source *yaml.Node) bool {
		// What cannot be merged is for kubectl's decoder to refuse.
		var merged map[string]yaml.Node
		_ = source.Decode(&merged)
		for key := range merged {
			if _, written := keys[key]; written {
				return true
			}
		}
		return false
	})
}

// plainlyForeign reports whether a document is of another kind however its keys are mended.
func plainlyForeign(node *yaml.Node) bool {
	foreign := false
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		key, value := node.Content[i].Value, node.Content[i+1].Value
		if meantAsOurs(fields{key: value}) || key == "kind" && (value == "" || value == "Namespace") {
			return false
		}
		foreign = foreign || key == "kind"
	}
	items, _ := entry(node, "items")
	return foreign && items == nil
}
