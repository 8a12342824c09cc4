package cli_test

import (
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

// exportedObjects has the objects by "Kind name".
func exportedObjects(exported string) map[string]plan.Object {
	GinkgoHelper()
	set, err := manifest.Parse("", []byte(exported), "default")
	Expect(err).NotTo(HaveOccurred())
	Expect(set.Problems).To(BeEmpty())
	objects := map[string]plan.Object{}
	for _, object := range set.Objects() {
		objects[plan.KeyOf(object).Kind+" "+object.GetName()] = object
	}
	return objects
}

func exportedNames(exported string) (names []string) {
	GinkgoHelper()
	for name := range exportedObjects(exported) {
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

func madeBy(kind, name string, child plan.Object) {
	child.SetOwnerReferences([]metav1.OwnerReference{{APIVersion: v1.GroupVersion.String(), Kind: kind, Name: name, Controller: new(true)}})
}

var _ = It("Exports of several connections fit one namespace, and the default one keeps its plain names", func() {
	org := serve("OpusDNS", opusdns.New())
	org.PutRole(sandbox.Role{Name: "support", Permissions: []string{"dns:read"}})
	var all string
	for _, connection := range []string{"default", "eu", "e--u", "e-u"} {
		all += org.run("", "export", "--connection", connection).expect(0)
	}
	Expect(exportedNames(all)).To(And(HaveLen(8), ContainElements(
		"OrgRole support", "UserRoleBinding adam.admin", "OrgRole support--on--eu", "UserRoleBinding adam.admin--on--eu")))

	c := newCluster()
	org.SetRoles("jane.doe", "viewer")
	c.share("default", org)
	Expect(exportedNames(c.run("export", "--connection", "ClusterOrgConnection/default").expect(0))).To(ContainElement("UserRoleBinding jane.doe--via--default"))
})

var _ = Describe("An export of what is in the cluster", func() {
	var (
		org *organization
		c   *cluster
	)
	BeforeEach(func() {
		org, c = serve("OpusDNS", opusdns.New()), newCluster()
		org.PutRole(sandbox.Role{Name: "help_desk", Permissions: []string{"dns:read"}, Description: string(backend.NewMark("default", "default"))})
		org.SetRoles("jane.doe", "help_desk")
		c.connect("default", "default", org)
	})
	stored := func(content string) plan.Object { return add[plan.Object](c, "default", content) }
	// exported also checks that applying the export is neither refused nor changes anything.
	exported := func(flags ...string) map[string]plan.Object {
		GinkgoHelper()
		out := c.run(append([]string{"export"}, flags...)...).expect(0)
		c.run("plan", "-f", file("export.yaml", out)).expect(0)
		return exportedObjects(out)
	}

	DescribeTable("keeps a role's name and its roleName", func(name, spec, roleName string) {
		stored(object("OrgRole", name, "permissions: [dns:read], "+spec))
		objects := exported()
		Expect(objects).To(HaveLen(3))
		Expect(objects["OrgRole "+name]).To(HaveField("Spec", And(HaveField("RoleName", roleName), HaveField("Management", v1.ManagementManage))))
		Expect(objects["UserRoleBinding jane.doe"]).To(HaveField("Spec.RoleRef.Name", name))
	},
		Entry("where it has none", "help-desk", "", ""),
		Entry("where it has one", "desk", "roleName: help_desk", "help_desk"),
		Entry("in another spelling", "desk", "roleName: Help Desk", "Help Desk"),
	)

	It("keeps a binding's name and settings", func() {
		stored(role("help-desk", "dns:read"))
		stored(object("UserRoleBinding", "desk", "user: {email: jane.doe@example.com}, roleRef: {name: help-desk}, priority: 5, deletionPolicy: Orphan"))
		objects := exported()
		Expect(objects).NotTo(HaveKey("UserRoleBinding jane.doe"))
		Expect(objects["UserRoleBinding desk"]).To(HaveField("Spec", And(
			HaveField("User.Email", "jane.doe@example.com"), HaveField("Priority", int32(5)), HaveField("DeletionPolicy", v1.DeletionPolicyOrphan))))
	})

	It("keeps an account's name", func() {
		stored(object("OrgUser", "jane", "username: jane.doe, management: Observe"))
		Expect(exported("--users", "--observe")).To(And(HaveKey("OrgUser jane"), Not(HaveKey("OrgUser jane.doe"))))
	})

	It("replaces the standing binding of someone who holds another role, rather than conflict with it", func() {
		stored(object("UserRoleBinding", "jane", "user: {username: jane.doe}, roleRef: {kind: BuiltInRole, name: viewer}, suspend: true"))
		Expect(exported()["UserRoleBinding jane"]).To(HaveField("Spec", And(HaveField("RoleRef.Name", "help-desk"), HaveField("Suspend", true))))
	})

	It("applies over nothing that stands for something else", func() {
		org.PutRole(sandbox.Role{Name: "other", Permissions: []string{"dns:read"}, Description: string(backend.NewMark("default", "default"))})
		org.SetRoles("sam.lee", "viewer")
		stored(object("OrgRole", "help-desk", "roleName: other, permissions: [dns:read]"))
		stored(builtIn("jane.doe", "sam.lee", "viewer"))
		objects := exported()
		Expect(objects["OrgRole help-desk"]).To(HaveField("Spec.RoleName", "other"))
		Expect(objects["UserRoleBinding jane.doe"]).To(HaveField("Spec.User.Username", "sam.lee"))
		Expect(objects["UserRoleBinding jane.doe--2"]).To(HaveField("Spec.RoleRef.Name", "help-desk--2"))
	})

	It("leaves out what a GroupRoleBinding or an OrgRoleSet makes, and says so", func() {
		org.SetRoles("sam.lee", "help_desk")
		madeBy(v1.KindOrgRoleSet, "desk", stored(object("OrgRole", "desk-default-1", "roleName: help_desk, permissions: [dns:read]")))
		madeBy(v1.KindGroupRoleBinding, "team", stored(binding("team-jane-1", "jane.doe", "desk-default-1")))
		result := c.run("export")
		Expect(exportedNames(result.expect(0))).To(ConsistOf("UserRoleBinding adam.admin", "UserRoleBinding sam.lee"))
		Expect(exportedObjects(result.Out)["UserRoleBinding sam.lee"]).To(HaveField("Spec.RoleRef.Name", "desk-default-1"))
		Expect(result.Err).To(And(ContainSubstring("1 grant that GroupRoleBinding default/team gives"), ContainSubstring("OrgRoleSet default/desk makes it")))
	})
})
