package manifest_test

import (
	"testing"

	"github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/equality"

	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// FuzzParse holds that any input gives problems with a message, and objects that survive being
// written and read again.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		clean, "\ufeff" + clean, "\xff\xfek\x00", roleJSON + bindingJSON, "kind: List\nitems:\n" + asItem(role), "a: &a {b: 1}\nc: {<<: *a}\n", "&a [*a]",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		g := gomega.NewWithT(t)
		set, err := manifest.Parse("fuzz", content, "team")
		g.Expect(err).NotTo(gomega.HaveOccurred())
		for _, problem := range set.Problems {
			g.Expect(problem.Message).NotTo(gomega.BeEmpty())
		}
		for _, object := range set.Objects() {
			first, err := manifest.Defaulted(object, "team")
			if err != nil {
				// An empty value that the schema takes can be one that the Go types leave out.
				continue
			}
			g.Expect(plan.KeyOf(first)).To(gomega.Equal(plan.KeyOf(object)))
			second, err := manifest.Defaulted(first, "team")
			g.Expect(err).NotTo(gomega.HaveOccurred())
			g.Expect(equality.Semantic.DeepEqual(first, second)).To(gomega.BeTrue())
		}
	})
}
