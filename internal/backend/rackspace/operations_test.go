package rackspace_test

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

const contractsFolder = "../../../../shared/backends"

type matrixRow struct {
	Method, Path             string
	Admin, Creator, Observer bool
}

func readMatrix() []matrixRow {
	GinkgoHelper()
	if _, err := os.Stat(contractsFolder); errors.Is(err, fs.ErrNotExist) {
		Skip("the vendors' contracts are not beside the repository")
	}
	data, err := os.ReadFile(contractsFolder + "/rackspace-dns-matrix.json")
	Expect(err).NotTo(HaveOccurred())
	var rows []matrixRow
	Expect(json.Unmarshal(data, &rows)).To(Succeed())
	return rows
}

var _ = Describe("Operations", func() {
	It("have unique names that a person can type", func() {
		permissions := driver.Traits().Permissions
		Expect(slices.Compact(slices.Clone(permissions))).To(HaveLen(33))
		Expect(permissions).To(HaveEach(And(MatchRegexp(`^[a-z]+:[a-z-]+$`), WithTransform(driver.CheckPermission, BeEmpty()))))
		Expect(driver.CheckPermission("domains:read")).To(ContainSubstring("domains:list"))
	})

	It("are all in the manual", func() {
		manual, err := os.ReadFile("../../../docs/backends/rackspace.md")
		Expect(err).NotTo(HaveOccurred())
		for _, permission := range driver.Traits().Permissions {
			Expect(string(manual)).To(ContainSubstring("`" + permission + "`"))
		}
	})

	It("agree with the published matrix, row by row", func() {
		placeholder := regexp.MustCompile(`\{[^}]*\}|\[[^\]]*\]`)
		var admin, creator, observer []string
		for _, row := range readMatrix() {
			permission, ok := driver.PermissionForRequest(row.Method + " " + placeholder.ReplaceAllString(row.Path, "123"))
			Expect(ok).To(BeTrue(), "%s %s", row.Method, row.Path)
			for list, allowed := range map[*[]string]bool{&admin: row.Admin, &creator: row.Creator, &observer: row.Observer} {
				if allowed {
					*list = append(*list, permission)
				}
			}
		}
		client := newAccount().client
		for role, wanted := range map[string][]string{
			"admin": admin, "dnsaas:admin": admin, "dnsaas:creator": creator, "dnsaas:observer": observer, "observer": observer,
		} {
			Expect(client.ReadRole(ctx, role)).To(HaveField("Permissions", ConsistOf(wanted)), role)
		}
	})

	DescribeTable("are found from a request", func(request, wanted string) {
		permission, ok := driver.PermissionForRequest(request)
		Expect(permission).To(Equal(wanted))
		Expect(ok).To(Equal(wanted != ""))
	},
		Entry(nil, "DELETE /domains/123", "domains:delete"),
		Entry(nil, " delete  /domains/123/ ", "domains:delete"),
		Entry(nil, "DELETE /domains/{domainId}", "domains:delete"),
		Entry(nil, "DELETE /domains/123?deleteSubdomains=true", "domains:delete-with-subdomains"),
		Entry(nil, "DELETE /domains/123?deleteSubdomains=false", "domains:delete"),
		Entry(nil, "DELETE /domains?id=1&id=2", "domains:delete-many"),
		Entry(nil, "GET /domains/search?name=a", "domains:search"),
		Entry(nil, "GET /domains/123", "domains:show"),
		Entry(nil, "GET /domains/1%2Fexport", "domains:show"),
		Entry(nil, "GET /domains?limit=5", "domains:list"),
		Entry(nil, "GET /domains/1/records?type=A", "records:search"),
		Entry(nil, "GET /limits/types", "limits:list-types"),
		Entry(nil, "GET /status?showErrors=true", "jobs:show"),
		Entry(nil, "POST https://dns.example/v1.0/845612/domains/import", "domains:import"),
		Entry(nil, "PATCH /domains/123", ""),
		Entry(nil, "GET /domains//records", ""),
		Entry(nil, "GET /domains/%zz", ""),
		Entry(nil, "GET /servers", ""),
		Entry(nil, "domains:list", ""),
		Entry(nil, "", ""),
	)
})
