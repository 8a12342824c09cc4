// Package page writes the plugin's HTML pages. Each needs no other file, and all share one style.
package page

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"html/template"
	"io"

	"github.com/rolesync/rolesync/internal/cli/text"
)

// Name is one of the pages.
type Name string

// The pages.
const (
	Report  Name = "report.html"
	Person  Name = "person.html"
	History Name = "history.html"
)

var (
	//go:embed *.html
	markup embed.FS
	//go:embed page.css
	style string
	//go:embed report.js
	reportScript string
)

// Write fills in the page. Its policy lets it run its own style and script, and load nothing.
func Write[T any](out io.Writer, name Name, content T) error {
	policy := "default-src 'none'; style-src " + sourceHash(style)
	if name == Report {
		policy += "; script-src " + sourceHash(reportScript)
	}
	parsed, err := template.New(string(name)).Funcs(template.FuncMap{
		"plain":  text.Plain,
		"list":   text.List,
		"policy": func() string { return policy },
		"style":  func() template.CSS { return template.CSS(style) },      //nolint:gosec // Our own file.
		"script": func() template.JS { return template.JS(reportScript) }, //nolint:gosec // Our own file.
	}).ParseFS(markup, string(name), "parts.html")
	if err != nil {
		return err
	}
	return parsed.Execute(out, content)
}

func sourceHash(source string) string {
	sum := sha256.Sum256([]byte(source))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
