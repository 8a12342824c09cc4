package powerdnsadmin

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
)

var _ = Describe("the driver", func() {
	driver := Driver{}
	fields := func(faults []backend.FieldError) []string {
		names := make([]string, len(faults))
		for i, fault := range faults {
			names[i] = fault.Field
		}
		return names
	}

	DescribeTable("spells role names", func(typed, spelled string) {
		Expect(driver.RoleName(typed)).To(Equal(spelled))
		Expect(driver.RoleName(spelled)).To(Equal(spelled))
	},
		Entry("words are joined", "support-staff", "SupportStaff"),
		Entry("a legal name stays", "auditor2", "auditor2"),
		Entry("inner capitals stay", " DNS_team.eu ", "DNSTeamEu"),
		Entry("any alphabet counts", "équipe-dns", "ÉquipeDns"),
		Entry("nothing usable", "-/-", ""),
	)

	It("offers five toggles and read and manage for 36 types in two kinds of zone", func() {
		Expect(driver.Traits().Permissions).To(And(HaveLen(5+36*2*2), Not(ContainElement("roles:manage"))))
		Expect(driver.CheckPermission("roles:manage")).To(ContainSubstring("cannot be read back"))
		Expect(driver.CheckPermission("records.forward.HTTPS:read")).NotTo(BeEmpty())
	})

	It("capitalises record types, and lets manage imply read", func() {
		Expect(driver.Permission("records.reverse.ptr:manage")).To(Equal("records.reverse.PTR:manage"))
		Expect(driver.Implied("records.reverse.PTR:manage")).To(ConsistOf("records.reverse.PTR:read"))
		Expect(driver.Implied("records.reverse.PTR:read")).To(BeEmpty())
		Expect(driver.Implied("dnssec:manage")).To(BeEmpty())
	})

	DescribeTable("checks roles", func(name, description string, faulty ...string) {
		Expect(fields(driver.CheckRole(backend.Role{Name: name, Description: description}))).To(ConsistOf(faulty))
	},
		Entry("at the limits", strings.Repeat("é", 64), strings.Repeat("é", 128-backend.MarkRoom)),
		Entry("past the limits", strings.Repeat("a", 65), strings.Repeat("a", 129-backend.MarkRoom), "roleName", "description"),
		Entry("a hyphen", "a-b", "", "roleName"),
		Entry("no name", "", "", "roleName"),
		Entry("text that a page cannot carry", "A", "one\r\ntwo", "description"),
	)

	It("names every field that an account lacks", func() {
		Expect(fields(driver.CheckAccount(backend.Account{
			Profile: backend.Profile{Locale: "en_US", Phone: "1"},
			Details: backend.Details{Attributes: map[string]string{"team": "web"}},
		}))).To(ConsistOf("username", "locale", "phone", "attributes"))
	})

	It("needs a URL", func() {
		Expect(driver.Connect(backend.Config{})).Error().To(failAs(backend.Rejected))
	})
})
