// Package text prints names from a backend or a manifest safely, so that no terminal, Markdown
// renderer or spreadsheet interprets them.
package text

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Plain escapes the characters that a terminal would act on or a reader would not see: control
// characters, line breaks, and marks that reverse the writing direction.
func Plain(raw string) string {
	var plain strings.Builder
	for _, r := range raw {
		if unicode.IsGraphic(r) {
			plain.WriteRune(r)
		} else {
			plain.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return plain.String()
}

// Code returns a Markdown code span, inside which neither markup nor a mention has any effect.
func Code(raw string) string {
	plain, fence := Plain(raw), "`"
	for strings.Contains(plain, fence) {
		fence += "`"
	}
	if len(fence) > 1 || plain == "" {
		plain = " " + plain + " "
	}
	return fence + plain + fence
}

// Cell returns a CSV value that no spreadsheet runs as a formula, even one that splits the line at
// semicolons.
func Cell(raw string) string {
	parts := strings.Split(Plain(raw), ";")
	for i, part := range parts {
		if start := []rune(strings.TrimLeftFunc(part, func(r rune) bool { return r == '"' || unicode.IsSpace(r) })); len(start) > 0 &&
			strings.ContainsRune("=+-@＝＋－＠", start[0]) {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}

// Count returns the number with the singular or the plural noun.
func Count(number int, one, many string) string {
	if number == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", number, many)
}

// Sentence gives the words a capital and a full stop.
func Sentence(words string) string {
	first, size := utf8.DecodeRuneInString(words)
	return string(unicode.ToUpper(first)) + words[size:] + "."
}

// List joins the names with commas, or returns none if there are no names.
func List(names []string, none string) string {
	if len(names) == 0 {
		return none
	}
	return strings.Join(names, ", ")
}
