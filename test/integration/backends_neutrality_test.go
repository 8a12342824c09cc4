package integration

import (
	"io/fs"
	"os"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("The code above the backends", Label("backends"), func() {
	const vendorNames = `(?i)opus|power-?dns|pdns|rackspace|dnsaas|org-?stack`
	withoutSpecField := strings.NewReplacer("Spec.OrgStack", "", "spec.OrgStack", "", "spec.orgStack", "", "OrgStack: template.OrgStack", "")

	DescribeTable("names no vendor", func(name string) {
		files := os.DirFS("../../internal/" + name)
		var checked []string
		Expect(fs.WalkDir(files, ".", func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			content, err := fs.ReadFile(files, path)
			Expect(strings.Split(withoutSpecField.Replace(string(content)), "\n")).NotTo(ContainElement(MatchRegexp(vendorNames)), path)
			checked = append(checked, path)
			return err
		})).To(Succeed())
		Expect(checked).NotTo(BeEmpty())
	}, Entry(nil, "controller"), Entry(nil, "webhook"), Entry(nil, "plan"), Entry(nil, "org"), Entry(nil, "recorder"))
})
