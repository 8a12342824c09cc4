package integration

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/yaml"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/cli"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// saving is one way to save the samples, whose text it is given as YAML documents.
type saving func(samples string) string

func replacing(pairs ...string) saving { return strings.NewReplacer(pairs...).Replace }

func appending(text string) saving { return func(samples string) string { return samples + text } }

func prepending(text string) saving { return func(samples string) string { return text + samples } }

func (first saving) then(second saving) saving {
	return func(samples string) string { return second(first(samples)) }
}

func encodingAs(as encoding.Encoding) saving {
	return func(samples string) string {
		saved, err := as.NewEncoder().String(samples)
		Expect(err).NotTo(HaveOccurred())
		return saved
	}
}

// asJSON writes each document as indented JSON.
func asJSON(before, between, after string) saving {
	return func(samples string) string {
		var values []string
		for document := range strings.SplitSeq(samples, "---\n") {
			var value any
			Expect(yaml.Unmarshal([]byte(document), &value)).To(Succeed())
			encoded, err := json.MarshalIndent(value, "", "\t")
			Expect(err).NotTo(HaveOccurred())
			values = append(values, string(encoded))
		}
		return before + strings.Join(values, between) + after
	}
}

func withGroupOf(members int) saving {
	var group strings.Builder
	group.WriteString("---\napiVersion: rolesync.dev/v1\nkind: OrgGroup\nmetadata: {name: large}\nspec:\n  members:\n")
	for i := range members {
		fmt.Fprintf(&group, "  - email: %0200d@example.com\n", i)
	}
	return appending(group.String())
}

var _ = Describe("validate beside kubectl apply --dry-run=server", Label("cli"), func() {
	const (
		description = "description: Reads domains and manages DNS."
		inBinding   = "  roleRef:\n    name: support-staff\n"
		listStart   = `{"apiVersion": "v1", "kind": "List", "items": [`
	)
	crlf := replacing("\n", "\r\n")

	// save joins the samples of one folder, and gives them a letter that is not ASCII.
	save := func(folder string, as saving) string {
		GinkgoHelper()
		paths, err := filepath.Glob(filepath.Join("../../config/samples", folder, "*.yaml"))
		Expect(err).NotTo(HaveOccurred())
		var documents []string
		for _, path := range paths {
			content, err := os.ReadFile(path)
			Expect(err).NotTo(HaveOccurred())
			documents = append(documents, strings.Replace(string(content), "Support Staff", "Zoë's Staff", 1))
		}
		path := filepath.Join(GinkgoT().TempDir(), "saved.yaml")
		Expect(os.WriteFile(path, []byte(as(strings.Join(documents, "---\n"))), 0o600)).To(Succeed())
		return path
	}
	validate := func(ctx SpecContext, path string) (accepted bool, output string) {
		var out strings.Builder
		status := cli.Run(ctx, []string{"validate", "-f", path}, cli.Program{
			Drivers: registry.Drivers(), Out: &out, Err: &out, Getenv: func(string) string { return "" },
		})
		return status == 0, out.String()
	}
	// A dry run stores nothing, so no connection reaches for its URL.
	apply := func(flags ...string) (string, error) {
		return cluster.Run("", append([]string{"apply", "--dry-run=server", "--namespace=default"}, flags...)...)
	}

	// refusesWhileKubectl is the body of a table of files that validate refuses. verdict matches kubectl's error.
	refusesWhileKubectl := func(verdict OmegaMatcher) func(SpecContext, saving, string) {
		return func(ctx SpecContext, as saving, fix string) {
			path := save("", as)
			accepted, output := validate(ctx, path)
			Expect(accepted).To(BeFalse())
			Expect(output).To(ContainSubstring(fix))
			output, err := apply("--filename=" + path)
			Expect(err).To(verdict, output)
		}
	}

	It("accepts what kubectl accepts, and reads the same values", func(ctx SpecContext) {
		ways := map[string]saving{
			"CRLF":                 crlf,
			"a byte-order mark":    prepending("\ufeff"),
			"a mark in each part":  replacing("---\n", "---\n\ufeff"),
			"UTF-16 of PowerShell": crlf.then(encodingAs(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))),
			"big-endian UTF-16":    encodingAs(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
			"no last line end":     strings.TrimSpace,
			"trailing spaces":      replacing("\n", "  \n"),
			"tabs after colons":    replacing(": ", ":\t"),
			"a comment in Latin-1": prepending("# caf\xe9\n"),
			"empty documents":      prepending("---\n# none\n---\n").then(appending("...\n--- # end\n")),
			"a no-break space":     replacing("Reads domains", "Reads\u00a0domains"),
			"JSON values in a row": asJSON("", "\n", "\n"),
			"JSON between ---":     asJSON("", "\n---\n", "\n"),
			"a JSON List":          asJSON("\ufeff"+listStart, ",", "]}").then(crlf),
			"a trailing comma":     asJSON(listStart, ",", ",]}"),
			"YAML 1.1":             replacing("allowHTTP: true", "allowHTTP: yes", inBinding, inBinding+"  priority: 010\n  suspend: Off\n"),
			"a whole float":        replacing(inBinding, inBinding+"  priority: 1.0\n  expiresAt: 2090-01-01T00:00:00+01:00\n  reason:\n"),
			"anchors":              replacing(inBinding, "  roleRef:\n    <<: {name: other}\n    name: &role support-staff\n  reason: *role\n"),
			"a status":             replacing(inBinding, inBinding+"status: {userID: someone}\n"),
		}
		saved := map[string]string{"the teams' samples": save("teams", crlf)}
		for name, as := range ways {
			saved[name] = save("", as)
		}
		// One call is far cheaper than one for each file.
		flags, names, read := []string{"--output=json"}, []string{}, []manifest.Manifest{}
		for name, path := range saved {
			accepted, output := validate(ctx, path)
			Expect(accepted).To(BeTrue(), "%s: %s", name, output)
			set, err := manifest.Read([]string{path}, nil, "default")
			Expect(err).NotTo(HaveOccurred())
			flags, read = append(flags, "--filename="+path), append(read, set.Manifests...)
			names = append(names, slices.Repeat([]string{name}, len(set.Manifests))...)
		}

		output, err := apply(flags...)
		Expect(err).NotTo(HaveOccurred(), "%v\n%s", saved, regexp.MustCompile(`(?m)^[ {}].*\n`).ReplaceAllString(output, ""))
		var applied unstructured.UnstructuredList
		Expect(applied.UnmarshalJSON([]byte(regexp.MustCompile(`(?m)^Warning: .*\n`).ReplaceAllString(output, "")))).To(Succeed())
		ours := slices.DeleteFunc(applied.Items, func(item unstructured.Unstructured) bool { return item.GetAPIVersion() != v1.GroupVersion.String() })
		Expect(ours).To(HaveLen(len(read)))
		for i, item := range ours {
			stored := plan.Kinds[slices.IndexFunc(plan.Kinds, func(kind plan.Kind) bool { return kind.Name == item.GetKind() })].New()
			Expect(runtime.DefaultUnstructuredConverter.FromUnstructured(item.Object, stored)).To(Succeed())
			Expect(specOf(read[i].Object)).To(Equal(specOf(stored)), names[i])
		}
	})

	DescribeTable("refuses what kubectl refuses, and names the fix", refusesWhileKubectl(HaveOccurred()),
		Entry("UTF-16 without a mark", encodingAs(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)), "save the file as UTF-8"),
		Entry("UTF-32", encodingAs(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)), "save the file as UTF-8"),
		Entry("big-endian UTF-32", encodingAs(utf32.UTF32(utf32.BigEndian, utf32.UseBOM)), "save the file as UTF-8"),
		Entry("a mark before ---", replacing("---\n", "\ufeff---\n"), "byte-order mark in the middle"),
		Entry("the end-of-file character of DOS", appending("\x1a"), "control character; remove it"),
		Entry("tabs for indentation", replacing("\n  ", "\n\t"), "spaces, not tabs"),
		Entry("no-break spaces for indentation", replacing("\n  ", "\n\u00a0\u00a0"), "plain spaces"),
		Entry("a no-break space after a colon", replacing("kind: OrgRole", "kind:\u00a0OrgRole"), "plain spaces"),
		Entry("a title", prepending("Access for the support team\n---\n"), "put # before a comment"),
		Entry("a Markdown fence", prepending("```yaml\n").then(appending("```\n")), "Markdown fence; remove it"),
		Entry("text after ---", replacing("---\n", "--- next\n"), "on a line of its own"),
		Entry("a YAML directive", prepending("%YAML 1.2\n---\n"), "remove the line"),
		Entry("a document without a kind", appending("---\nreplicas: 2\n"), "add both"),
		Entry("a bare array", asJSON("[", ",", "]"), "kind: List"),
		Entry("a List without a version", asJSON(`{"kind": "List", "items": [`, ",", "]}"), "write apiVersion: v1"),
		Entry("a list in lower case", asJSON(strings.Replace(listStart, "List", "list", 1), ",", "]}"), "kind: List"),
		Entry("a List in a List", asJSON(listStart+listStart, ",", "]}]}"), "outer list"),
		Entry("a comment in JSON", asJSON("", "\n", "\n// end\n"), "// comment"),
		Entry("no as a name", replacing("jane.doe", "no"), "quote it"),
		Entry("a number as a label", replacing("  name: jane-support\n", "  name: jane-support\n  labels: {cost: 42}\n"), "quote names, labels"),
		Entry("an unknown field in a status", replacing(inBinding, inBinding+"status: {usrID: someone}\n"), `did you mean "userID"?`),
		Entry("an owner without a UID", replacing("  name: jane-support\n", "  name: jane-support\n  ownerReferences: [{apiVersion: v1, kind: Secret, name: a}]\n"),
			"uid"),
		Entry("an anchor of another document", replacing("name: default", "name: &first default", description, "description: *first"), "write the value out"),
		Entry("an object of 3 MiB", replacing(description, "description: "+strings.Repeat("x", 3<<20)), "limit of 1.5 MiB for one object"),
	)

	DescribeTable("is stricter where kubectl would silently lose text", refusesWhileKubectl(Succeed()),
		Entry("Windows-1252", encodingAs(charmap.Windows1252), "save the file as UTF-8"),
		Entry("carriage returns alone", replacing("\n", "\r"), "LF or CRLF"),
		Entry("... in place of ---", replacing("---\n", "...\n"), "only --- between"),
		Entry("a duplicate key", replacing(description, description+"\n  "+description), "remove one"),
	)

	It("warns of an object that only a server-side apply takes", func(ctx SpecContext) {
		path := save("", withGroupOf(1200))
		accepted, output := validate(ctx, path)
		Expect(accepted).To(BeTrue(), output)
		Expect(output).To(ContainSubstring("apply it with --server-side"))
		output, _ = apply("--filename=" + path)
		Expect(output).To(ContainSubstring("metadata.annotations: Too long"))
		Expect(apply("--server-side", "--filename="+path)).To(ContainSubstring("orggroup.rolesync.dev/large"))
	})
})

func specOf(object runtime.Object) any {
	GinkgoHelper()
	content, err := runtime.DefaultUnstructuredConverter.ToUnstructured(object)
	Expect(err).NotTo(HaveOccurred())
	return content["spec"]
}
