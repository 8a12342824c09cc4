// Package chart checks the Helm chart's folder. What the chart renders is checked in test/e2e.
package chart

import (
	"io/fs"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"
)

// Flux drops symbolic links from its archive of a Git repository, and Helm renders a missing file as empty.
func TestTheChartHasNoSymbolicLink(t *testing.T) {
	g := NewWithT(t)
	var files, links []string
	g.Expect(filepath.WalkDir("../../config/chart", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Type().IsRegular():
			files = append(files, path)
		case !entry.IsDir():
			links = append(links, path)
		}
		return nil
	})).To(Succeed())
	g.Expect(links).To(BeEmpty(), "have make generate copy these instead")
	g.Expect(files).To(ContainElement(ContainSubstring("files/crds/")))
}
