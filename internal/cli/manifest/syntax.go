package manifest

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
)

const (
	notUTF8     = "is not UTF-8; save the file as UTF-8"
	notAnObject = "is not a Kubernetes object, which kubectl refuses; put # before a comment, and keep other files out of the input"
	bareList    = "is a bare list, which kubectl refuses; make objects the items of a kind: List, and keep other files out of the input"
)

// mistake is a way in which editors, chat programs and people damage a file.
type mistake struct {
	// pattern ends in the line that has the mistake.
	pattern *regexp.Regexp
	message string
}

// typingMistakes can leave a document readable, but as something else than it looks.
var typingMistakes = []mistake{
	{regexp.MustCompile(`\x00`), "has zero bytes, as UTF-32 does, or UTF-16 with no byte-order mark, and kubectl reads neither; save the file as UTF-8"},
	{regexp.MustCompile(`\r---`), "has lines that end in a carriage return alone, where kubectl does not see ---; save the file with LF or CRLF line ends"},
	{regexp.MustCompile(`\n\x{feff}`), "has a byte-order mark in the middle of the file, as joining files leaves; remove it"},
	{regexp.MustCompile(`(?m)^[ \t]*(-|(- )?[\w"./-]+:)?[ \t]*[\x{a0}\x{2007}\x{202f}]`),
		"has a no-break space, which YAML and JSON do not count as a space; replace all of them with plain spaces"},
}

// syntaxMistakes matter only in a document that cannot be read.
var syntaxMistakes = []mistake{
	{regexp.MustCompile(`[\x01-\x08\x0b\x0c\x0e-\x1f\x7f]`), "has a control character; remove it, and save the file as UTF-8"},
	{regexp.MustCompile(`^\s*\[\s*\{`), bareList},
	{regexp.MustCompile(`(?m)^(<<<<<<<|>>>>>>>) `), "has the marks of a merge conflict; resolve it"},
	{regexp.MustCompile("(?m)^```"), "has a Markdown fence; remove it"},
	{regexp.MustCompile(`(?m)^[ \t]*//`), "has a // comment, which neither JSON nor YAML allows; remove it"},
	{regexp.MustCompile(`\n---[ \t]*[^\s#]`), "has text after ---, which kubectl refuses; put --- on a line of its own"},
	{regexp.MustCompile(`(?m)^%(YAML|TAG) `), "has a YAML directive, which kubectl refuses; remove the line"},
}

// tabIndent is a mistake only in YAML.
var tabIndent = mistake{regexp.MustCompile(`(?m)^ *\t`), "is indented with a tab; indent with spaces, not tabs"}

// findMistake returns nil if the document has none of them.
func (d *document) findMistake(mistakes ...mistake) error {
	for _, m := range mistakes {
		if found := m.pattern.FindIndex(d.text); found != nil {
			return errorAt(d.lineAt(found[1]-1), "%s", m.message)
		}
	}
	return nil
}

// typingMistakeOr prefers the cause of a fault to the fault.
func (d *document) typingMistakeOr(fault error) error {
	if cause := d.findMistake(typingMistakes...); cause != nil {
		return cause
	}
	return fault
}

var yamlFault = regexp.MustCompile(`(?s)^(?:error converting YAML to JSON: )?(?:yaml: )?(?:line (\d+): )?(.*)$`)

// yamlCauses reword the decoder's errors, some of which would quote a value that may be a password.
var yamlCauses = []struct{ words, message string }{
	{"unknown anchor", "a value begins with * but names no anchor of this document; quote it, or write the value out"},
	{"contains itself", "an alias is inside its own anchor; write the value out"},
	{"excessive aliasing", "it has more aliases than kubectl allows; write the values out"},
	{"map key", "a key is not plain text; if this is a template, render it first"},
	{"map merge", "<< merges something that is not a mapping; name the anchor of one"},
	{"cannot decode", "a value does not fit its tag; remove the tag"},
	{"unsupported value", "a value reads as a number that JSON cannot hold; quote it"},
	{"document separator", "text follows ---; put --- on a line of its own"},
	{"max depth", "it is nested too deeply; check the brackets"},
	{"UTF-8", "it " + notUTF8},
	{"unknown escape", `a backslash between double quotes begins no escape; write \\, or use single quotes`},
	{"end of stream", "a quote is not closed; close it"},
}

// explainSyntax says why kubectl's decoder has refused the document.
func (d *document) explainSyntax(err error) error {
	if cause := d.typingMistakeOr(d.findMistake(syntaxMistakes...)); cause != nil {
		return cause
	}
	if _, inYAML := errors.AsType[utilyaml.YAMLSyntaxError](err); !inYAML {
		if _, placed := jsonNode(d.text); placed != nil {
			return placed
		}
		return invalidJSON(d.firstLine(), err)
	}

	parts := yamlFault.FindStringSubmatch(err.Error())
	line, cause := d.firstLine(), parts[2]
	if number, err := strconv.Atoi(parts[1]); err == nil {
		line = number
	}
	for _, known := range yamlCauses {
		if strings.Contains(cause, known.words) {
			return errorAt(line, "is not valid YAML: %s", known.message)
		}
	}
	if tab := d.findMistake(tabIndent); tab != nil {
		return tab
	}
	if parts[1] != "" && (cause == "did not find expected key" || cause == "did not find expected '-' indicator") {
		// For these the decoder counts lines from zero.
		line++
	}
	fix := "check the indentation, and quote values that hold : or # or begin with a symbol"
	if strings.Contains(string(d.text), "{{") {
		fix = "if this is a template, render it first"
	}
	return errorAt(line, "is not valid YAML: %s; %s", cause, fix)
}

func invalidJSON(line int, err error) error {
	return errorAt(line, "is not valid JSON: %s; check the commas, quotes and brackets, and remove any comment", err)
}
