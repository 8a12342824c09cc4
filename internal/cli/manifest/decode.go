package manifest

import (
	"bytes"
	"errors"
	"io"
	"iter"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"k8s.io/apimachinery/pkg/runtime"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
)

// This file makes the calls that kubectl makes, in k8s.io/cli-runtime/pkg/resource/visitor.go. Every value
// comes from them. The package's own parsing only places problems and refuses more than kubectl does.

// jsonLookahead is how far kubectl looks for the { that begins a JSON file.
const jsonLookahead = 4096

// asText returns UTF-8, with U+FFFD for bytes that cannot be read.
func asText(content []byte) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(unicode.UTF8.NewDecoder()), content)
	return text, err
}

// decoded is a document with its value as JSON, and the reason, if any, why it is refused.
type decoded struct {
	*document
	// json is empty if the document cannot be read.
	json []byte
	err  error
}

// decode yields the documents of a file that are not empty. Like kubectl, it stops at one that it cannot read.
func decode(file string, text []byte) iter.Seq[decoded] {
	return func(yield func(decoded) bool) {
		decoder, documents := utilyaml.NewYAMLOrJSONDecoder(bytes.NewReader(text), jsonLookahead), newSplitter(file, text)
		for {
			d := documents.next()
			if err := d.checkLimits(); err != nil {
				yield(decoded{document: d, err: err})
				return
			}
			var value runtime.RawExtension
			if err := decoder.Decode(&value); errors.Is(err, io.EOF) {
				return
			} else if err != nil {
				yield(decoded{document: d, err: d.explainSyntax(err)})
				return
			}
			err := d.checkAmbiguity(value.Raw)
			if (len(value.Raw) > 0 || err != nil) && !yield(decoded{document: d, json: value.Raw, err: err}) {
				return
			}
		}
	}
}
