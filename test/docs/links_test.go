// Package docs checks the manual's links. Its manifests are checked in test/integration.
package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

var (
	codeBlock   = regexp.MustCompile("(?s)```.*?```")
	link        = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\w -]`)
)

func prose(g Gomega, page string) string {
	content, err := os.ReadFile(page)
	g.Expect(err).NotTo(HaveOccurred())
	return codeBlock.ReplaceAllString(string(content), "")
}

func anchors(g Gomega, page string) (all []string) {
	for _, found := range heading.FindAllStringSubmatch(prose(g, page), -1) {
		all = append(all, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(found[1]), ""), " ", "-"))
	}
	return all
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	g := NewWithT(t)
	for _, pattern := range []string{"../../README.md", "../../docs/*.md", "../../docs/*/*.md"} {
		pages, _ := filepath.Glob(pattern)
		g.Expect(pages).NotTo(BeEmpty())
		for _, page := range pages {
			for _, found := range link.FindAllStringSubmatch(prose(g, page), -1) {
				target, anchor := page, found[2]
				if found[1] != "" {
					target = filepath.Join(filepath.Dir(page), found[1])
				}
				g.Expect(target).To(BeAnExistingFile(), page)
				if anchor != "" {
					g.Expect(anchors(g, target)).To(ContainElement(anchor), "%s links to %s", page, target)
				}
			}
		}
	}
}
