package powerdnsadmin

import (
	"slices"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
)

// FuzzPages holds that any input gives either a whole answer or an error that quotes none of it.
func FuzzPages(f *testing.F) {
	for _, page := range []string{"", "</html>", sampleRoleList, sampleUserPage, sampleRoleForm("records.forward.A:manage")} {
		f.Add([]byte(page))
	}
	known := append(catalogue(), editRoles.permission)
	f.Fuzz(func(t *testing.T, page []byte) {
		g := NewWithT(t)
		if rows, err := parseRoleList(page); err != nil {
			g.Expect(err).To(Equal(unexpectedPage("role list")))
		} else {
			for _, name := range builtInRoles {
				g.Expect(roleList{rows: rows}.find(name)).Error().NotTo(HaveOccurred())
			}
		}
		if form, err := parseRoleForm(page, "web"); err != nil {
			g.Expect(err).To(Equal(unexpectedPage("role page")))
		} else {
			g.Expect(known).To(ContainElements(form.permissions))
			g.Expect(form.members).NotTo(ContainElement(""))
			g.Expect(parseFormError(page)).To(BeEmpty())
		}
		if names, err := parseRoleChoices(page); err != nil {
			g.Expect(err).To(Equal(unexpectedPage("user page")))
		} else {
			g.Expect(names).To(ContainElements(builtInRoles))
		}
	})
}

// FuzzPermissions holds that a set is either refused, or comes back from the form with the same meaning.
func FuzzPermissions(f *testing.F) {
	f.Add("records.forward.txt:manage,RECORDS.forward.TXT:read, history:read")
	f.Add("records.reverse.a:read")
	f.Add("roles:manage")
	f.Add("records..:,")
	driver := Driver{}
	meaning := func(permissions []string) []string {
		all := slices.Clone(permissions)
		for _, permission := range permissions {
			all = append(all, driver.Implied(permission)...)
		}
		slices.Sort(all)
		return slices.Compact(all)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		g := NewWithT(t)
		var permissions []string
		valid := true
		for entry := range strings.SplitSeq(typed, ",") {
			folded := strings.ToLower(strings.TrimSpace(entry))
			permission := driver.Permission(folded)
			g.Expect(strings.EqualFold(permission, folded)).To(BeTrue())
			permissions, valid = append(permissions, permission), valid && driver.CheckPermission(permission) == ""
		}

		form, err := encodeRole(backend.Role{Name: "web", Permissions: permissions})
		if !valid {
			g.Expect(err).To(failAs(backend.Rejected))
			return
		}
		g.Expect(err).NotTo(HaveOccurred())
		ticked := map[string]bool{}
		for _, box := range checkboxFor {
			ticked[box.field] = form.Has(box.field)
		}
		read, ok := permissionsOf(ticked)
		g.Expect(ok).To(BeTrue())
		g.Expect(meaning(read)).To(Equal(meaning(permissions)))
	})
}
