package manifest

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxDepth is far beyond any Kubernetes object.
const maxDepth = 200

// documents splits text into its YAML documents or JSON values. With an error it returns those
// that came before.
func documents(text []byte) ([]*yaml.Node, error) {
	if begin := bytes.TrimSpace(text); len(begin) == 0 || begin[0] != '{' && begin[0] != '[' {
		return yamlDocuments(text)
	}
	nodes, err := jsonDocuments(text)
	if err != nil {
		// YAML's flow style begins as JSON does.
		if flow, flowErr := yamlDocuments(text); flowErr == nil && !looksLikeJSON.Match(text) {
			return flow, nil
		}
	}
	return nodes, err
}

var (
	looksLikeJSON = regexp.MustCompile(`^[\s\[]*\{\s*\n\s*"`)
	yamlFault     = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)$`)
)

func yamlDocuments(text []byte) ([]*yaml.Node, error) {
	var nodes []*yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return nodes, nil
		} else if err != nil {
			return nodes, explainYAML(err, text)
		}
		nodes = append(nodes, document.Content...)
	}
}

func explainYAML(err error, text []byte) error {
	line, cause := 0, err.Error()
	if parts := yamlFault.FindStringSubmatch(cause); parts != nil {
		line, _ = strconv.Atoi(parts[1])
		cause = parts[2]
	}
	fix := "check the indentation, and quote values that hold : or #"
	switch {
	case strings.HasPrefix(cause, "unknown anchor"):
		// The parser would quote the value, which may be a password.
		cause, fix = "a value begins with * but names no anchor", "quote it"
	case bytes.Contains(text, []byte("\n<<<<<<< ")):
		fix = "resolve the merge conflict in the file"
	case bytes.HasPrefix(text, []byte("```")):
		fix = "remove the Markdown fence around the manifests"
	case bytes.HasPrefix(text, []byte("//")):
		fix = "remove the // comment, which neither JSON nor YAML allows"
	case bytes.Contains(text, []byte("\n\t")):
		fix = "indent with spaces, not tabs"
	case bytes.Contains(text, []byte("\u00a0")):
		fix = "replace the no-break spaces in the file with plain ones"
	case bytes.Contains(text, []byte("{{")):
		fix = "if this is a template, render it first"
	}
	return errorAt(line, "is not valid YAML: %s; %s", cause, fix)
}
