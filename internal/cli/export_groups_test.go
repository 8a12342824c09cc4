package cli_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
	sandboxes "github.com/rolesync/rolesync/internal/sandbox/registry"
)

func usernamesOf(group plan.Object) (names []string) {
	for _, member := range group.(*v1.OrgGroup).Spec.Members {
		names = append(names, member.Username)
	}
	return names
}

func filesIn(dir string) (names []string) {
	GinkgoHelper()
	entries, err := os.ReadDir(dir)
	Expect(err).NotTo(HaveOccurred())
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

var _ = Describe("export --groups", func() {
	var (
		org *organization
		dir string
	)
	BeforeEach(func() {
		org, dir = serve("OpusDNS", opusdns.New()), filepath.Join(GinkgoT().TempDir(), "access")
		org.PutRole(sandbox.Role{Name: "help_desk", Permissions: []string{"dns:read"}, Description: string(backend.NewMark("default", "default"))})
		org.SetRoles("jane.doe", "help_desk")
		org.SetRoles("sam.lee", "help_desk")
	})

	It("writes a group and its binding for each role, in a file for each", func() {
		org.run("", "export", "--groups", "--dir", dir).expect(0)
		Expect(filesIn(dir)).To(ConsistOf("roles.yaml", "group-admin.yaml", "group-help-desk.yaml"))
		Expect(os.ReadFile(filepath.Join(dir, "group-help-desk.yaml"))).To(BeEquivalentTo(`---
apiVersion: rolesync.dev/v1
kind: OrgGroup
metadata:
  name: help-desk
spec:
  members:
    - username: jane.doe
    - username: sam.lee
---
apiVersion: rolesync.dev/v1
kind: GroupRoleBinding
metadata:
  name: help-desk
spec:
  groupRef:
    name: help-desk
  roleRef:
    name: help-desk
`))
		org.run("", "plan", "-f", dir).expect(0)

		By("and they notice a role that is taken by hand")
		org.SetRoles("sam.lee")
		Expect(org.run("", "plan", "-f", dir).expect(1)).To(ContainSubstring("sam.lee"))
	})

	for _, stand := range sandboxes.Sandboxes() {
		It("is valid and changes nobody's access on "+stand.Name, func() {
			org := serve(stand.Backend, stand.New())
			for _, held := range org.Roles() {
				if held.Name != "owner" && held.Name != "User" {
					org.SetRoles("sam.lee", held.Name)
				}
			}
			exported := org.run("", "export", "--groups", "--connection", "eu")
			Expect(exported.expect(0)).To(And(ContainSubstring("sam.lee"), Not(ContainSubstring("UserRoleBinding"))))
			run(nil, exported.Out, "validate", "-f", "-", "--backend", stand.Backend, "--connection", "eu").expect(0)
			org.run(exported.Out, "plan", "-f", "-").expect(0)
		})
	}

	It("groups only people who have the same scopes", func() {
		server := zonedServer(powerdnsadmin.CustomRoles)
		for name, scopes := range map[string][]string{"ann": {"account:acme"}, "bob": {"account:acme", "zone:direct.test"}, "cat": nil} {
			server.AddUser(name, name+"@example.com")
			server.SetRoles(name, "Editor")
			server.SetScopes(name, scopes...)
		}
		org = serve("PowerDNSAdmin", server)
		exported := org.run("", "export", "--groups").expect(0)
		objects, teams := exportedObjects(exported), map[string][]string{}
		for _, object := range objects {
			if bound, is := object.(*v1.GroupRoleBinding); is && bound.Spec.Scopes != nil {
				teams[strings.Join(bound.Spec.Scopes, " ")] = usernamesOf(objects["OrgGroup "+bound.Spec.GroupRef.Name])
			}
		}
		Expect(teams).To(Equal(map[string][]string{"account:acme": {"ann", "jane.doe"}, "": {"cat"}}))
		Expect(exportedBindings(exported)).To(Equal(map[string]string{"bob": "editor [account:acme zone:direct.test]"}))
		org.run(exported, "plan", "-f", "-").expect(0)
	})

	It("names its files safely whatever the roles are called", func() {
		for user, name := range map[string]string{"jane.doe": "../../up", "sam.lee": "roles", "dev": "UP"} {
			org.PutRole(sandbox.Role{Name: name, Permissions: []string{"dns:read"}})
			org.SetRoles(user, name)
		}
		org.run("", "export", "--groups", "--observe", "--dir", dir).expect(0)
		Expect(filesIn(filepath.Dir(dir))).To(ConsistOf("access"))
		Expect(filesIn(dir)).To(And(ContainElements("roles.yaml", "group-roles.yaml"), HaveEach(MatchRegexp(`^[a-z][a-z0-9-]*\.yaml$`))))
	})

	It("writes nothing into a folder that has an earlier export's group, and does beside other files", func() {
		Expect(os.MkdirAll(dir, 0o700)).To(Succeed())
		for _, name := range []string{"connection.yaml", "group-gone.yaml"} {
			Expect(os.WriteFile(filepath.Join(dir, name), nil, 0o600)).To(Succeed())
		}
		Expect(org.run("", "export", "--groups", "--dir", dir)).To(And(HaveField("Status", 2), HaveField("Err", ContainSubstring("group-gone.yaml exists"))))
		Expect(filesIn(dir)).To(HaveLen(2))
		Expect(os.Remove(filepath.Join(dir, "group-gone.yaml"))).To(Succeed())
		org.run("", "export", "--groups", "--dir", dir).expect(0)
	})

	It("takes in the cluster's plain bindings, but not one with a setting of its own, nor another group's name", func() {
		c := newCluster()
		c.connect("default", "default", org)
		add[plan.Object](c, "default", role("help-desk", "dns:read"))
		add[plan.Object](c, "default", object("OrgGroup", "help-desk", "members: [{username: dev}]"))
		add[plan.Object](c, "default", binding("jane", "jane.doe", "help-desk"))
		add[*v1.UserRoleBinding](c, "default", binding("sam", "sam.lee", "help-desk")).Spec.Priority = 5
		exported := c.run("export", "--groups").expect(0)
		objects := exportedObjects(exported)
		Expect(objects).To(And(HaveKey("UserRoleBinding sam"), Not(HaveKey("UserRoleBinding jane")), Not(HaveKey("OrgGroup help-desk"))))
		Expect(usernamesOf(objects["OrgGroup help-desk--2"])).To(ConsistOf("jane.doe"))
		c.run("plan", "-f", file("export.yaml", exported)).expect(0)
	})

	It("splits a role that has more holders than a group may have", func() {
		for i := range 5001 {
			name := fmt.Sprint("u", i)
			org.AddUser(name, name+"@example.com")
			org.SetRoles(name, "viewer")
		}
		objects := exportedObjects(org.run("", "export", "--groups").expect(0))
		Expect(usernamesOf(objects["OrgGroup viewer"])).To(HaveLen(5000))
		Expect(usernamesOf(objects["OrgGroup viewer--2"])).To(HaveLen(1))
		Expect(objects["GroupRoleBinding viewer--2"]).To(HaveField("Spec", And(HaveField("GroupRef.Name", "viewer--2"), HaveField("RoleRef.Name", "viewer"))))
	})
})
