package manifest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// plainWords is text that needs no quotes. The encoder adds them to "true" and "null" by itself.
var plainWords = regexp.MustCompile(`^[A-Za-z][\w./@-]*([ :][\w./@-]+)*$`)

// oldBoolean matches the other words that kubectl, which reads YAML 1.1, takes for true and false.
var oldBoolean = regexp.MustCompile(`^(?i:y|yes|on|n|no|off)$`)

// invisible are the characters, such as those that reverse the writing direction, which the encoder
// leaves raw. They only occur between double quotes, where Go's escapes are YAML's too.
var invisible = regexp.MustCompile(`\p{Cf}`)

// Marshal returns the objects as YAML documents, without status.
func Marshal(objects ...plan.Object) ([]byte, error) {
	var out bytes.Buffer
	for _, object := range objects {
		node, err := nodeOf(object)
		if err != nil {
			return nil, fmt.Errorf("write %s: %w", plan.KeyOf(object).String(), err)
		}
		out.WriteString("---\n")
		encoder := yaml.NewEncoder(&out)
		encoder.SetIndent(2)
		if err := errors.Join(encoder.Encode(node), encoder.Close()); err != nil {
			return nil, fmt.Errorf("write %s: %w", plan.KeyOf(object).String(), err)
		}
	}
	return invisible.ReplaceAllFunc(out.Bytes(), func(raw []byte) []byte {
		return []byte(strings.Trim(strconv.QuoteToASCII(string(raw)), `"`))
	}), nil
}

// nodeOf goes by way of JSON, which keeps the fields in the order of the API's types.
func nodeOf(object plan.Object) (*yaml.Node, error) {
	encoded, err := json.Marshal(object)
	if err != nil {
		return nil, err
	}
	document := struct {
		APIVersion string          `json:"apiVersion"`
		Kind       string          `json:"kind"`
		Metadata   json.RawMessage `json:"metadata"`
		Spec       json.RawMessage `json:"spec"`
	}{APIVersion: v1.GroupVersion.String(), Kind: plan.KeyOf(object).Kind}
	if err := json.Unmarshal(encoded, &document); err != nil {
		return nil, err
	}
	if encoded, err = json.Marshal(document); err != nil {
		return nil, err
	}
	node, err := jsonNode(encoded)
	if err == nil {
		unquote(node)
	}
	return node, err
}

func unquote(node *yaml.Node) {
	if plainWords.MatchString(node.Value) && !oldBoolean.MatchString(node.Value) {
		node.Style = 0
	}
	for _, child := range node.Content {
		unquote(child)
	}
}

// Defaulted returns the object as the API server would store it, or the error with which the schema
// would refuse it. An object without a namespace gets the given namespace.
func Defaulted(object plan.Object, namespace string) (plan.Object, error) {
	written, err := Marshal(object)
	if err != nil {
		return nil, err
	}
	set, err := Parse("", written, namespace)
	if err != nil {
		return nil, err
	}
	if len(set.Problems) > 0 {
		return nil, errors.New(Problem{Field: set.Problems[0].Field, Message: set.Problems[0].Message}.Detail())
	}
	return set.Manifests[0].Object, nil
}
