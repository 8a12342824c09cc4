package powerdnsadmin

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/transport"
)

const sampleRoleList = `<html><table id="tbl_roles"><tbody>
<tr><td>Administrator</td><td></td><td>1</td><td>0</td><td></td></tr>
<tr><td>Operator</td><td></td><td>0</td><td>0</td><td></td></tr>
<tr><td>User</td><td></td><td>2</td><td>0</td><td></td></tr>
<tr><td>web</td><td>a &amp; b</td><td>3</td><td>4</td><td></td></tr>
</tbody></table></html>`

const sampleUserPage = `<html><select class="wide user_role"><option>User</option><option value="web">Web</option></select></html>`

func sampleRoleForm(ticked ...string) string {
	var page strings.Builder
	page.WriteString(`<html><input name="create" value="0"><input name="rolename" value="web"><input name="roledescription">
<select name="role_multi_user"><option value="kim" selected><option value="lou"></select>`)
	for _, permission := range catalogue() {
		page.WriteString(`<input type="checkbox" name="` + checkboxFor[permission].field + `"`)
		if slices.Contains(ticked, permission) {
			page.WriteString(" checked")
		}
		page.WriteString(">")
	}
	return page.String() + "</html>"
}

var _ = Describe("the page parsers", func() {
	spoil := func(page, old, replacement string) []byte {
		GinkgoHelper()
		Expect(page).To(ContainSubstring(old))
		return []byte(strings.Replace(page, old, replacement, 1))
	}

	It("read the samples that the cases below spoil", func() {
		Expect(parseRoleList([]byte(sampleRoleList))).To(ContainElement(roleRow{name: "web", description: "a & b", users: 3, keys: 4}))
		Expect(parseRoleForm([]byte(sampleRoleForm("history:read")), "web")).To(Equal(
			roleForm{permissions: []string{"history:read"}, members: []string{"kim"}}))
		Expect(parseRoleChoices([]byte(sampleUserPage))).To(Equal([]string{"Administrator", "Operator", "User", "web"}))
	})

	DescribeTable("refuse a role list", func(old, replacement string) {
		Expect(parseRoleList(spoil(sampleRoleList, old, replacement))).Error().To(failAs(backend.Unavailable))
	},
		Entry("that is cut short", "</tbody></table></html>", ""),
		Entry("without its table", "tbl_roles", "other"),
		Entry("without a built-in role", "Operator", "Other"),
		Entry("with a role twice", "web", "User"),
		Entry("with another column", "<td>3</td>", "<td>3</td><td>5</td>"),
		Entry("with a count that is no number", "<td>4</td>", "<td></td>"),
	)

	DescribeTable("refuse a role page", func(old, replacement string) {
		Expect(parseRoleForm(spoil(sampleRoleForm(), old, replacement), "web")).Error().To(failAs(backend.Unavailable))
	},
		Entry("that is cut short", "</html>", ""),
		Entry("that is the blank form", `value="0"`, `value="1"`),
		Entry("of another role", `value="web"`, `value="Web"`),
		Entry("with an error on it", "<html>", `<html><div class="alert alert-danger">No.</div>`),
		Entry("without a description", "roledescription", "other"),
		Entry("without members", "role_multi_user", "other"),
		Entry("that offers nobody", `<option value="kim" selected><option value="lou">`, ""),
		Entry("with a nameless member", `value="kim"`, ""),
		Entry("with a box missing", "reverse_w_uri", "other"),
		Entry("with a box twice", "<html>", `<html><input type="checkbox" name="forward_w_a" checked>`),
		Entry("with an unknown box ticked", "<html>", `<html><input type="checkbox" name="forward_w_https" checked>`),
	)

	It("refuse a user page without menus", func() {
		Expect(parseRoleChoices(spoil(sampleUserPage, "user_role", "other"))).Error().To(failAs(backend.Unavailable))
	})
})

var _ = Describe("pages recorded from the real application", func() {
	const storedDescription = `Edits <TXT> & "A" records [rolesync:0123456789ab]`
	var recorded map[string][]byte

	BeforeEach(func() {
		const folder = "../../../../shared/backends"
		if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) {
			Skip("the recordings are not beside the repository")
		}
		data, err := os.ReadFile(filepath.Join(folder, "powerdns-admin-pages.json"))
		Expect(err).NotTo(HaveOccurred())
		var file struct {
			Pages []struct {
				Path string `json:"path"`
				HTML string `json:"html"`
			} `json:"pages"`
		}
		Expect(json.Unmarshal(data, &file)).To(Succeed())
		recorded = map[string][]byte{}
		for _, page := range file.Pages {
			recorded[page.Path] = []byte(page.HTML)
		}
		Expect(recorded).To(HaveLen(4))
	})

	It("give the role list", func() {
		Expect(parseRoleList(recorded[roleListPage])).To(Equal([]roleRow{
			{name: "Administrator", description: "Administrator", users: 1},
			{name: "Operator", description: "Operator"},
			{name: "SupportStaff", description: storedDescription, users: 1},
			{name: "User", description: "User", users: 1},
		}))
	})

	It("give a custom role", func() {
		Expect(parseRoleForm(recorded[roleEditPage+"/SupportStaff"], "SupportStaff")).To(Equal(roleForm{
			description: storedDescription,
			permissions: []string{
				"dnssec:manage", "history:read", "records.forward.A:read", "records.forward.TXT:manage", "records.reverse.PTR:manage",
			},
			members: []string{"alice"},
		}))
	})

	It("give Operator's six toggles, the disabled ones too", func() {
		form, err := parseRoleForm(recorded[roleEditPage+"/Operator"], "Operator")
		Expect(err).NotTo(HaveOccurred())
		Expect(form.members).To(BeEmpty())
		Expect(form.permissions).To(And(HaveLen(6+11+4), ContainElements(
			"history:read", "domains.all:manage", "roles:manage", "records.forward.A:read", "records.reverse.NS:manage")))
	})

	It("give a failure, and no state, for a refused create", func() {
		page := recorded[roleEditPage]
		Expect(saveError("SupportStaff", transport.Response{Status: 200, Body: page})).To(failAs(backend.Taken))
		Expect(parseRoleForm(page, "SupportStaff")).Error().To(failAs(backend.Unavailable))
		Expect(parseRoleList(page)).Error().To(failAs(backend.Unavailable))
	})
})
