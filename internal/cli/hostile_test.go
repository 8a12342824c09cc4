package cli_test

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

var hostileNames = []string{
	"=1+1", "+1", "-2", "@everyone", " =3", "x;=4", `a,"b`, "<script>document.title='ran'</script>", `"><img src=x>`,
	"`code` [link](x) | *b*", "``", "red\x1b[31m\a", "two\nlines", "\u009b2J", "safe\u202egnp", "a: b # c", "*alias", "{{x}}", "---",
	"no", "null", "0x1f", "1e3", "2027-01-01", "12:30", "~", "Zoë", "zoe", "zo_e", "zo-e", "zo--e", "名前", "名字", strings.Repeat("long", 30),
	strings.Repeat("long", 30) + "er",
}

func hostileOrganization() *organization {
	org := serve("OpusDNS", opusdns.New())
	for i, name := range hostileNames {
		org.AddUser(name, fmt.Sprintf("person%d@example.com", i))
		org.SetRoles(name, "viewer")
	}
	return org
}

// bindingNames maps each exported username to its object's name.
func bindingNames(exported string) map[string]string {
	GinkgoHelper()
	set, err := manifest.Parse("export", []byte(exported), "default")
	Expect(err).NotTo(HaveOccurred())
	Expect(set.Problems).To(BeEmpty())
	names := map[string]string{}
	for _, object := range set.Objects() {
		names[object.(*v1.UserRoleBinding).Spec.User.Username] = object.GetName()
	}
	return names
}

var _ = Describe("Hostile names", func() {
	var org *organization
	BeforeEach(func() { org = hostileOrganization() })
	offboardAll := func(format string) string {
		GinkgoHelper()
		base := file("base.yaml", connection("maxRevocations: 100")+org.run("", "export").expect(0))
		return org.run(connection("maxRevocations: 100"), "plan", "-f", "-", "--base", base, "-o", format).expect(1)
	}

	It("come back from YAML as they were, under names that others do not affect", func() {
		names := bindingNames(org.run("", "export").expect(0))
		for _, name := range hostileNames {
			Expect(names).To(HaveKey(name))
		}
		org.RemoveUser("zoe")
		delete(names, "zoe")
		Expect(bindingNames(org.run("", "export").expect(0))).To(Equal(names))
	})

	It("cannot act on a terminal", func() {
		for _, out := range []string{
			offboardAll("text"), offboardAll("json"), org.run("", "report").expect(0), org.run("", "who-can", "dns:read").expect(0),
			org.run("", "can", "red\x1b[31m\a", "dns:read").expect(0), org.run("", "export").expect(0),
			org.run("", "person", "red\x1b[31m\a").expect(0), org.run("", "person", "red\x1b[31m\a", "-o", "json").expect(0),
		} {
			Expect(out).To(ContainSubstring("[31m"))
			Expect(out).NotTo(MatchRegexp(`[\x00-\x09\x0b-\x1f\x7f-\x9f\x{202e}]|(?m)^lines`))
		}
	})

	It("are exact in JSON", func() {
		people := decoded[access.Report](org.run("", "report", "-o", "json").expect(0)).People
		for _, name := range hostileNames {
			Expect(people).To(ContainElement(HaveField("User", name)))
		}
	})

	It("are no formulas in CSV", func() {
		rows, err := csv.NewReader(strings.NewReader(org.run("", "report", "-o", "csv").expect(0))).ReadAll()
		Expect(err).NotTo(HaveOccurred())
		Expect(rows).To(ContainElements(ContainElement("'=1+1"), ContainElement(`a,"b`)))
		Expect(rows).To(HaveEach(HaveEach(Not(MatchRegexp(`(^|;)\s*[=+@-]`)))))
	})

	It("stay inside code spans in Markdown", func() {
		out := offboardAll("markdown")
		Expect(out).To(And(ContainSubstring("- `@everyone`: "), ContainSubstring("- `` `code` [link](x) | *b* ``: "), ContainSubstring("- ``` `` ```: ")))
		outsideSpans := regexp.MustCompile("``` .*? ```|`` .*? ``|`[^`\n]+`").ReplaceAllString(out, "")
		Expect(outsideSpans).NotTo(MatchRegexp("[<@\\[|`]"))
	})
})
