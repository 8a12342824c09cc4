package manifest_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
)

const (
	role = `apiVersion: rolesync.dev/v1
kind: OrgRole
metadata:
  name: support
spec:
  description: Zoë's team 🙂
  permissions:
    - dns:read
`
	binding = `apiVersion: rolesync.dev/v1
kind: UserRoleBinding
metadata:
  name: jane
spec:
  user:
    username: jane.doe
  roleRef:
    name: support
  expiresAt: 2027-01-15T18:00:00Z
`
	clean = role + "---\n" + binding

	roleJSON = `{"apiVersion": "rolesync.dev\/v1", "kind": "OrgRole", "metadata": {"name": "support"},
	"spec": {"description": "Zo\u00eb's team \ud83d\ude42", "permissions": ["dns:read"]}}`
	bindingJSON = `{"apiVersion": "rolesync.dev/v1", "kind": "UserRoleBinding", "metadata": {"name": "jane"},
	"spec": {"user": {"username": "jane.doe"}, "roleRef": {"name": "support"}, "expiresAt": "2027-01-15T18:00:00Z"}}`
)

var hugeRole = strings.Replace(role, "\n    - dns:read", " ["+strings.Repeat("a,", 1<<20)+"]", 1)

func parse(content string) *manifest.Set {
	GinkgoHelper()
	set, err := manifest.Parse("in.yaml", []byte(content), "team")
	Expect(err).NotTo(HaveOccurred())
	return set
}

func encoded(as encoding.Encoding, content string) string {
	saved, err := encoding.ReplaceUnsupported(as.NewEncoder()).String(content)
	if err != nil {
		panic(err)
	}
	return saved
}

func edited(old, replacement string) string { return strings.Replace(clean, old, replacement, 1) }

func asItem(document string) string {
	return "- " + strings.ReplaceAll(strings.TrimSpace(document), "\n", "\n  ") + "\n"
}

func aliasBomb() string {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 20; i++ {
		bomb += fmt.Sprintf("a%d: &a%d [%s]\n", i, i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9))
	}
	return bomb
}

var _ = Describe("Reading manifests", func() {
	It("applies the schema's defaults and the namespace", func() {
		objects := parse(clean).Objects()
		Expect(objects).To(HaveLen(2))
		Expect(objects[0].GetNamespace()).To(Equal("team"))
		Expect(objects[0].(*v1.OrgRole).Spec).To(Equal(v1.OrgRoleSpec{
			ConnectionRef: v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"},
			Description:   "Zoë's team 🙂", Permissions: []string{"dns:read"},
			Management: v1.ManagementManage, Adoption: v1.AdoptionNever, DeletionPolicy: v1.DeletionPolicyDelete,
		}))
	})

	DescribeTable("gives the clean file's result",
		func(content string) {
			set := parse(content)
			Expect(set.Problems).To(BeEmpty())
			Expect(set.Objects()).To(Equal(parse(clean).Objects()))
		},
		Entry("with CRLF", strings.ReplaceAll(clean, "\n", "\r\n")),
		Entry("with a byte-order mark", "\ufeff"+clean),
		Entry("for joined files with a mark each", "\ufeff"+role+"---\n\ufeff"+binding),
		Entry("as PowerShell saves it", encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), strings.ReplaceAll(clean, "\n", "\r\n"))),
		Entry("as big-endian UTF-16", encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean)),
		Entry("with a comment in a legacy encoding", "# caf\xe9\n"+clean),
		Entry("with empty documents and comments", "# access\n---\n---\n"+role+"--- # next\n"+binding+"...\n---\n"),
		Entry("as a List", "apiVersion: v1\nkind: List\nitems:\n"+asItem(role)+asItem(binding)),
		Entry("as the API server lists one kind",
			"apiVersion: rolesync.dev/v1\nkind: OrgRoleList\nitems:\n"+asItem(strings.TrimPrefix(role, "apiVersion: rolesync.dev/v1\nkind: OrgRole\n"))+"---\n"+binding),
		Entry("as JSON values in a row", roleJSON+"\n"+bindingJSON),
		Entry("as a JSON List", `{"apiVersion": "v1", "kind": "List", "items": [`+roleJSON+","+bindingJSON+"]}"),
		Entry("among other kinds", "apiVersion: v1\nkind: Secret\ndata: {a: 1, a: 2}\n---\n"+clean+
			"---\napiVersion: oss.grafana.example.io/v1\nkind: OrgUser\n"),
		Entry("with a status", clean+"status: {userID: someone-else, claim: {organization: o}}\n"),
		Entry("with an anchor and an overridden merge", edited("    name: support\n  expiresAt", "    <<: {name: other}\n    name: &r support\n  expiresAt")),
		Entry("with a field left empty", clean+"  management:\n"),
	)

	DescribeTable("names the line and the cause",
		func(content string, line int, words ...string) {
			problems := parse(content).Problems
			Expect(problems).To(HaveLen(1))
			Expect(problems[0].Line).To(Equal(line))
			for _, word := range words {
				Expect(problems[0].String()).To(ContainSubstring(word))
			}
		},
		Entry("of a duplicate key", role+"  permissions: [dns:delete]\n", 9, `duplicate key "permissions"`, "line 7"),
		Entry("of a duplicate key in JSON", strings.Replace(roleJSON, `"spec"`, `"metadata": {}, "spec"`, 1), 2, `duplicate key "metadata"`),
		Entry("of a duplicate key beside an escaped colon", edited("  permissions:", `  description: "\x3a"`+"\n  permissions:"), 7, "duplicate key"),
		Entry("of a duplicate key beside a key with no value", edited("  name: support\n", "  name: a\n  name: b\n  labels: {c}\n"), 5, "duplicate key"),
		Entry("of a forgotten separator", "apiVersion: v1\nkind: Secret\n"+role, 3, "put --- between"),
		Entry("of an unknown field", edited("description", "descriptor"), 6, `did you mean "description"?`),
		Entry("of an unknown field in metadata", edited("  name: jane\n", "  name: jane\n  namspace: x\n"), 14, "metadata.namspace"),
		Entry("of a mistyped kind", edited("OrgRole", "OrgRoles"), 2, `did you mean "OrgRole"?`),
		Entry("of a duplicate key under a mistyped kind", strings.Replace(role, "OrgRole", "OrgRoles", 1)+"  permissions: []\n", 9, "duplicate key"),
		Entry("of a mistyped group", edited("rolesync.dev", "rolesync.io"), 1, "write apiVersion: rolesync.dev/v1"),
		Entry("of a word that kubectl takes for false", edited("jane.doe", "no"), 16, "spec.user.username", "quote it"),
		Entry("of a date without a time", edited("T18:00:00Z", ""), 19, "spec.expiresAt: must be a date and a time", "write it like"),
		Entry("of a time without a zone", edited("18:00:00Z", "18:00:00"), 19, "spec.expiresAt: must be a date and a time"),
		Entry("of a time in lower case", edited("T18:00:00Z", "t18:00:00z"), 19, "spec.expiresAt: must be a date and a time"),
		Entry("of a zone that does not exist", edited("18:00:00Z", "18:00:00+24:00"), 19, "spec.expiresAt: must be a date and a time"),
		Entry("of a day that does not exist", edited("2027-01-15T", "2027-02-30T"), 19, "spec.expiresAt", "write it like"),
		Entry("of an hour that does not exist", edited("T18", "T24"), 19, "spec.expiresAt", "write it like"),
		Entry("of the zero time, which Go reads as none", edited("2027-01-15T18", "0001-01-01T00"), 19, "spec.expiresAt", "write it like"),
		Entry("of a wrong enum", role+"  adoption: always\n", 9, `"Always"`),
		Entry("of a broken CEL rule", edited("    username: jane.doe\n", "    username: jane.doe\n    id: u1\n"), 15, "exactly one of"),
		Entry("of an invalid name", edited("name: jane", "name: Jane_D"), 13, "metadata.name"),
		Entry("of an object defined twice", role+"---\n"+role, 13, "also defined at in.yaml:4"),
		Entry("of a legacy encoding", encoded(charmap.Windows1252, clean), 6, "save the file as UTF-8"),
		Entry("of a tab", edited("  name: jane", "\tname: jane"), 13, "spaces, not tabs"),
		Entry("of a bare array", "["+roleJSON+"]", 1, "kind: List"),
		Entry("of truncated JSON", roleJSON[:len(roleJSON)-2], 2, "not valid JSON"),
		Entry("of an alias in its own anchor", "&a [*a]\n", 1, "inside its own anchor"),
		Entry("of runaway aliases", aliasBomb(), 7, "aliases expand past the limit of 1.5 MiB"),
		Entry("of many aliases of a long text", "a: &a "+strings.Repeat("x", 1<<20)+"\nb: ["+strings.Repeat("*a,", 10_000)+"]\n", 2, "aliases expand"),
		Entry("of a merge that overrides a key", edited("    name: support\n  expiresAt", "    name: support\n    <<: {name: other}\n  expiresAt"), 19, "move <<"),
		Entry("of UTF-16 without a mark", encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean), 1, "save the file as UTF-8"),
		Entry("of a legacy encoding behind a mark", "\ufeff"+encoded(charmap.Windows1252, clean), 6, "save the file as UTF-8"),
		Entry("of a no-break space", edited("  name: jane", "\u00a0\u00a0name: jane"), 13, "plain spaces"),
		Entry("of a wrong indentation", edited("  roleRef:", " roleRef:"), 17, "check the indentation"),
		Entry("of a colon in a value", edited("jane.doe", "jane: doe"), 16, "quote values"),
		Entry("of a template", edited("jane.doe", "{{ .name }}"), 10, "render it first"),
		Entry("of a list whose kind is misspelled", "apiVersion: v1\nkind: list\nitems:\n"+asItem(role), 2, "kind: List"),
		Entry("of a document that is no object", clean+"---\n- op: remove\n", 21, "keep other files out"),
		Entry("of a label of a Namespace", "apiVersion: v1\nkind: Namespace\nmetadata: {name: web, labels: {tier: 1}}\n", 3, "quote"),
		Entry("after empty documents, with CRLF", strings.ReplaceAll("---\n---\n---\n# none\n--- # next\n"+role+"  adoption: always\n", "\n", "\r\n"), 14, "adoption"),
		Entry("in an item of a List", "apiVersion: v1\nkind: List\nitems:\n"+asItem(role)+asItem(binding+"  priority: high\n"), 22, "spec.priority"),
		Entry("in the third JSON value", bindingJSON+"\n"+roleJSON+"\n\n"+roleJSON, 6, "also defined at in.yaml:3"),
		Entry("in YAML that follows JSON", bindingJSON+"\n---\n"+role+"  adoption: always\n", 12, "adoption"),
		Entry("of an object past the limit", binding+"---\n"+hugeRole, 12, "limit of 1.5 MiB for one object"),
		Entry("of an item past the limit", "apiVersion: v1\nkind: List\nitems:\n"+asItem(binding)+asItem(hugeRole), 1, "limit of 1.5 MiB for one object"),
		Entry("of an object that is past the limit as JSON", edited("Zoë's team", strings.Repeat("<", 1<<19)), 1, "limit of 1.5 MiB for one object"),
	)

	It("refuses an oversized object without parsing it", func() {
		Expect(testing.AllocsPerRun(1, func() { parse(hugeRole) })).To(BeNumerically("<", 1000))
	})

	It("takes a List that is larger than an object may be", func() {
		other := asItem("apiVersion: v1\nkind: ConfigMap\nmetadata: {name: a}\ndata: {a: " + strings.Repeat("x", manifest.MaxObjectSize/2) + "}")
		set := parse("apiVersion: v1\nkind: List\nitems:\n" + other + other + other + asItem(role))
		Expect(set).To(And(HaveField("Manifests", HaveLen(1)), HaveField("Problems", BeEmpty()), HaveField("Warnings", BeEmpty())))
	})

	It("lists a hundred problems of one object, and counts the rest", func() {
		problems := parse(edited("\n    - dns:read", " ["+strings.Repeat("1,", 300)+"]")).Problems
		Expect(problems).To(And(HaveLen(101), ContainElement(HaveField("Message", ContainSubstring("more errors")))))
	})

	It("repeats no password from a refused file", func() {
		for _, value := range []string{"*hunter2", "!!int hunter2", "{{hunter2}}", "{~: hunter2}", "&hunter2 [*hunter2]", "a\n--- hunter2"} {
			problems := parse("apiVersion: v1\nkind: Secret\nstringData:\n  password: " + value + "\n").Problems
			Expect(problems).To(HaveLen(1))
			Expect(problems[0].String()).NotTo(ContainSubstring("hunter2"))
		}
	})

	Context("from paths", func() {
		var dir string
		write := func(name, content string) string {
			path := filepath.Join(dir, name)
			Expect(os.MkdirAll(filepath.Dir(path), 0o700)).To(Succeed())
			Expect(os.WriteFile(path, []byte(content), 0o600)).To(Succeed())
			return path
		}
		BeforeEach(func() { dir = GinkgoT().TempDir() })

		It("reads each manifest below a folder once, and nothing else", func() {
			named := write("a/role.YML", role)
			write("b/deep/jane.json", bindingJSON)
			write("README.md", "not: [yaml")
			write(".git/old.yaml", role)
			Expect(os.Symlink(dir, filepath.Join(dir, "loop"))).To(Succeed())

			set, err := manifest.Read([]string{dir, named}, nil, "team")
			Expect(err).NotTo(HaveOccurred())
			Expect(set.Problems).To(BeEmpty())
			Expect(set.Objects()).To(Equal(parse(clean).Objects()))
		})

		It("leaves out a folder's files that are no manifests, but refuses them if they are named", func() {
			others := []string{write("kustomization.yaml", "resources: [role.yaml]"), write("patch.json", `[{"op": "remove", "path": "/spec"}]`)}
			write("role.yaml", role)
			Expect(manifest.Read([]string{dir}, nil, "team")).To(And(
				HaveField("Manifests", HaveLen(1)), HaveField("Problems", BeEmpty()), HaveField("Warnings", HaveLen(2))))
			Expect(manifest.Read(others, nil, "team")).To(HaveField("Problems", HaveLen(2)))

			write("headless.yaml", "metadata: {name: jane}\nspec: {user: {username: jane}}")
			Expect(manifest.Read([]string{dir}, nil, "team")).To(HaveField("Problems", HaveLen(1)))
		})

		It("refuses an oversized file or stream by its limit", func() {
			path := write("big.yaml", "")
			Expect(os.Truncate(path, manifest.MaxFileSize+1)).To(Succeed())
			stream, err := os.Open(path)
			Expect(err).NotTo(HaveOccurred())
			DeferCleanup(stream.Close)

			set, err := manifest.Read([]string{path, manifest.Stdin}, stream, "team")
			Expect(err).NotTo(HaveOccurred())
			Expect(set.Problems).To(HaveLen(2))
			Expect(set.Problems).To(HaveEach(HaveField("Message", ContainSubstring("64 MiB"))))
		})
	})
})
