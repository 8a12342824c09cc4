package cli_test

import (
	"os"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

// validateTeam checks team.yaml in a folder that also has rest.yaml.
func validateTeam(team, rest string) result {
	GinkgoHelper()
	path := file("team.yaml", team)
	Expect(os.WriteFile(filepath.Join(filepath.Dir(path), "rest.yaml"), []byte(rest), 0o600)).To(Succeed())
	return run(nil, "", "validate", "-f", path, "--with", filepath.Dir(path))
}

var _ = Describe("validate --with", func() {
	rest := connection("") + role("support", "dns:read")

	It("resolves references in the rest, and counts only the input", func() {
		team := binding("jane", "jane", "support")
		run(nil, team, "validate", "-f", "-").expect(1)
		Expect(validateTeam(team, rest).expect(0)).To(Equal("1 object, 0 errors, 0 warnings.\n"))
	})

	It("reports no problem that the rest has by itself", func() {
		faulty := rest + object("OrgRole", "broken", "permisions: []") + binding("dangling", "sam", "billin") +
			builtIn("a", "dev", "viewer") + builtIn("b", "dev", "admin") + "---\n{"
		Expect(validateTeam(role("billing", "dns:read")+binding("jane", "jane", "broken"), faulty).expect(0)).To(HaveSuffix("0 errors, 0 warnings.\n"))
	})

	DescribeTable("reports", func(team, more string, words ...string) {
		out := validateTeam(team, rest+more).expect(1)
		for _, word := range append(words, ", 1 error, ") {
			Expect(out).To(ContainSubstring(word))
		}
	},
		Entry("a typo, with the name from the rest", binding("jane", "jane", "suport"), "", "team.yaml:5", `did you mean "support"?`),
		Entry("a conflict that the input loses", builtIn("b", "jane", "viewer"), binding("a", "jane", "support"), "team.yaml:5", "default/a"),
		Entry("a conflict that the input wins", builtIn("a", "jane", "viewer"), binding("b", "jane", "support"), "rest.yaml:15", "default/a"),
		Entry("an object that the rest defines too", role("support", "dns:manage"), "", "team.yaml:4", "also defined at", "rest.yaml:9"),
		Entry("a connection that neither has, with its namespace", object("OrgRole", "a", "connectionRef: {name: eu}, permissions: []"), "",
			`OrgConnection "eu" is not in the input for namespace "default"`),
	)

	It("fails on a path that it cannot read, and on standard input twice", func() {
		Expect(run(nil, rest, "validate", "-f", "-", "--with", "no-such-folder")).To(And(HaveField("Status", 1), HaveField("Err", ContainSubstring("no-such-folder"))))
		Expect(run(nil, rest, "validate", "-f", "-", "--with", "-")).To(And(HaveField("Status", 1), HaveField("Err", ContainSubstring("only once"))))
	})
})
