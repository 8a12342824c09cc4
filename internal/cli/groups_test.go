package cli_test

import (
	"fmt"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/person"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

func group(name, nested string, usernames ...string) string {
	members := make([]string, len(usernames))
	for i, username := range usernames {
		members[i] = "{username: " + username + "}"
	}
	return object("OrgGroup", name, "groups: ["+nested+"], members: ["+strings.Join(members, ", ")+"]")
}

const toCustomers = "connectionSelector: {matchLabels: {tier: customer}}, "

func roleSet(permissions string) string {
	return object("OrgRoleSet", "oncall", toCustomers+"template: {permissions: ["+permissions+"]}")
}

func groupBinding(group, spec string) string {
	return object("GroupRoleBinding", group, toCustomers+"groupRef: {name: "+group+"}, roleRef: {kind: OrgRoleSet, name: oncall}, "+spec)
}

func asCustomer(connection string) string {
	return strings.Replace(connection, "metadata: {", "metadata: {labels: {tier: customer}, ", 1)
}

var _ = Describe("With a team in three organizations and no cluster,", func() {
	var (
		orgs        []*organization
		environment map[string]string
		settings    string
	)
	names := []string{"acme", "beta", "cord"}
	oncall, sre, bound := roleSet("dns:read"), group("sre", "", "jane.doe", "sam.lee"), groupBinding("sre", "")
	connections := func(labelled int) (manifests string) {
		for i, name := range names {
			if stated := orgs[i].stated(name, settings); i < labelled {
				manifests += asCustomer(stated)
			} else {
				manifests += stated
			}
		}
		return manifests
	}
	ask := func(input string, args ...string) result {
		return run(environment, input, append(args, "-f", "-", "--backend", "OpusDNS", "--url", orgs[0].url(), "--requests-per-second", "10000")...)
	}
	change := func(input string, flags ...string) result {
		return ask(input, append([]string{"plan", "--base", file("base.yaml", connections(3)+oncall+sre+bound)}, flags...)...)
	}
	planned := func(input string) preview.Preview {
		GinkgoHelper()
		return decoded[preview.Preview](change(input, "-o", "json").expect(1))
	}
	BeforeEach(func() {
		orgs, environment, settings = nil, map[string]string{}, ""
		for _, name := range names {
			org := serve("OpusDNS", opusdns.New())
			org.PutRole(sandbox.Role{Name: "oncall", Permissions: []string{"dns:read"}, Description: string(backend.NewMark("default", "default"))})
			org.SetRoles("jane.doe", "oncall")
			org.SetRoles("sam.lee", "oncall")
			prefix := "ROLESYNC_" + strings.ToUpper(name)
			orgs, environment[prefix+"_API_KEY"], environment[prefix+"_URL"] = append(orgs, org), org.Secret()["apiKey"], org.url()
		}
	})

	It("plan shows one more permission in one line", func() {
		Expect(change(connections(3) + roleSet("dns:read, dns:delete") + sre + bound).expect(1)).To(And(HavePrefix(`Roles
  update oncall: + dns:delete, in 3 organizations

People
  jane.doe: keeps oncall through group sre, in 3 organizations
      + dns:delete
`), HaveSuffix("3 writes, 2 people gain access, 0 people lose access, 0 refused.\n")))
	})

	It("plan shows who joins and leaves through which group, and who is not found", func() {
		orgs[2].RemoveUser("dev")
		Expect(change(connections(3) + oncall + group("sre", "leads", "jane.doe") + group("leads", "", "dev", "nobody") + bound).expect(1)).To(And(
			HavePrefix(`People
  dev: no role -> oncall through group sre, in acme, beta
      + dns:read
  sam.lee: oncall through group sre -> no role, in 3 organizations
      - dns:read
`),
			ContainSubstring("\n  GroupRoleBinding default/sre, member dev: UserNotFound, in cord\n"),
			ContainSubstring("\n  GroupRoleBinding default/sre, member nobody: UserNotFound, in 3 organizations\n"),
			HaveSuffix("5 writes, 1 person gains access, 1 person loses access, 4 refused.\n")))
	})

	DescribeTable("plan finds no change",
		func(input string) {
			// The brake would hold any deletion that it counted.
			settings = "maxRevocations: 0"
			Expect(change(connections(3) + input).expect(0)).To(HaveSuffix("No changes.\n"))
		},
		Entry("in what is in force", oncall+sre+bound),
		Entry("if a person moves between groups", oncall+group("sre", "", "jane.doe")+bound+group("noc", "", "sam.lee")+groupBinding("noc", "")),
		Entry("if a group and its binding are renamed", oncall+group("noc", "", "jane.doe", "sam.lee")+groupBinding("noc", "")),
		Entry("if a member without an account is skipped", oncall+group("sre", "", "jane.doe", "sam.lee", "nobody")+groupBinding("sre", "missingUsers: Skip")),
	)

	DescribeTable("plan revokes nothing, and shows the parent's problem",
		func(input, reason string) {
			Expect(planned(connections(3) + oncall + input)).To(And(HaveField("Writes", BeEmpty()),
				HaveField("Refused", ContainElement(And(HaveField("Object", "GroupRoleBinding default/sre"), HaveField("Reason", reason))))))
		},
		Entry("for a deleted group", bound, v1.ReasonGroupNotFound),
		Entry("for a cycle", group("sre", "leads")+group("leads", "sre")+bound, v1.ReasonCycle),
		Entry("for a bad selector", sre+strings.Replace(bound, "matchLabels: {tier: customer}", "matchExpressions: [{key: tier, operator: In}]", 1),
			v1.ReasonInvalidSelector),
	)

	It("plan warns of a group whose binding is not in the input, and not of one that is nested in a bound group", func() {
		result := change(connections(3)+oncall+group("sre", "leads", "jane.doe")+group("leads", "", "sam.lee")+bound+group("noc", "", "dev"), "-o", "json")
		Expect(decoded[preview.Preview](result.expect(0)).Warnings).To(ContainElement(ContainSubstring(`no GroupRoleBinding for the groups "noc", so`)))
	})

	It("plan follows a label that falls off a connection", func() {
		Expect(planned(connections(2) + oncall + sre + bound)).To(And(HaveField("Refused", BeEmpty()), HaveField("Writes", And(
			HaveEach(HaveField("Connection", "cord")),
			HaveExactElements(HaveField("User", "jane.doe"), HaveField("User", "sam.lee"), HaveField("Action", BeEquivalentTo("DeleteRole")))))))
	})

	It("plan follows the deletion of the parents to the end", func() {
		Expect(change(connections(3)).expect(1)).To(And(
			HavePrefix("Roles\n  delete oncall: - dns:read, in 3 organizations\n"), HaveSuffix("9 writes, 0 people gain access, 2 people lose access, 0 refused.\n")))
	})

	It("plan foresees each connection's brake when a group is emptied", func() {
		settings = "maxRevocations: 1"
		result := planned(connections(3) + oncall + group("sre", "") + bound)
		Expect(result.Writes).To(HaveLen(3))
		var held []preview.Refusal
		Expect(result.Refused).To(ContainElement(HaveField("Object", "GroupRoleBinding default/sre"), &held))
		Expect(held).To(And(HaveLen(3), HaveEach(And(HaveField("Reason", v1.ReasonRevocationHeld), HaveField("Member", "sam.lee")))))
	})

	It("plan shows a child that one connection refuses", func() {
		catalogue := orgs[1].Server.(*opusdns.Server)
		catalogue.SetCatalogue(append(catalogue.Catalogue(), "beta:read")...)
		result := planned(connections(3) + roleSet("dns:read, beta:read") + sre + bound)
		Expect(result.Roles).To(HaveExactElements(HaveField("Connection", "beta")))
		Expect(result.Refused).To(ContainElement(And(
			HaveField("Object", "OrgRoleSet default/oncall"), HaveField("Connection", "acme"), HaveField("Reason", v1.ReasonInvalidPermissions))))
	})

	It("plan says what --connection leaves out of a group's change", func() {
		Expect(change(connections(3)+oncall+group("sre", "", "jane.doe")+bound, "--connection", "acme").expect(1)).To(And(
			ContainSubstring("also reaches 2 other connections"), HaveSuffix("1 write, 0 people gain access, 1 person loses access, 0 refused.\n")))
	})

	It("who-can and person name the group", func() {
		git := connections(3) + oncall + group("sre", "leads", "sam.lee") + group("leads", "", "jane.doe") + group("others", "", "dev") + bound
		Expect(ask(git, "who-can", "dns:read").expect(0)).To(MatchRegexp(`jane.doe +beta +oncall +group default/sre\n`))
		objects := decoded[person.Record](ask(git, "person", "jane.doe", "-o", "json").expect(0)).Objects
		Expect(objects).To(HaveLen(6))
		Expect(objects[:3]).To(HaveExactElements(
			HaveField("Says", `members has username "jane.doe"`), HaveField("Says", "groups has leads"), HaveField("Says", "role oncall for group sre")))
		Expect(objects[3:]).To(HaveEach(HaveField("Says", HaveSuffix("made by GroupRoleBinding sre"))))
	})
})

var _ = Describe("With a team in a cluster,", func() {
	var c *cluster
	BeforeEach(func() { c = newCluster() })

	It("plan follows a nested group to the connections of its binding, and to no other", func() {
		orgs := c.connectAll("acme", "beta", "internal")
		for _, connection := range c.objects[:2] {
			connection.SetLabels(map[string]string{"tier": "customer"})
		}
		add[*v1.OrgRoleSet](c, "default", roleSet("dns:read"))
		add[*v1.OrgGroup](c, "default", group("sre", "leads"))
		add[*v1.GroupRoleBinding](c, "default", groupBinding("sre", ""))
		Expect(c.plan(group("leads", "", "dev")).expect(1)).To(ContainSubstring("dev: no role -> oncall through group sre, in 2 organizations\n"))
		Expect(orgs[2].wasAsked()).To(BeFalse())

		c.forbidden = []string{v1.KindGroupRoleBinding}
		Expect(c.plan(group("leads", "", "dev")).expect(2)).To(BeEmpty())
	})

	It("plan does not blame the change for another namespace's group binding", func() {
		c.connectAll("acme")
		add[*v1.GroupRoleBinding](c, "elsewhere", groupBinding("missing", ""))
		Expect(c.plan(group("leads", "", "dev")).expect(0)).NotTo(ContainSubstring("elsewhere"))
	})

	It("status shows a parent with the first of its children that are not Ready", func() {
		notFound := []metav1.Condition{{Type: v1.ConditionReady, Status: metav1.ConditionFalse, Reason: v1.ReasonUserNotFound, Message: "no account"}}
		parent := add[*v1.GroupRoleBinding](c, "default", groupBinding("sre", ""))
		parent.Status.Conditions = notFound
		for i := range 100 {
			name := fmt.Sprint("user", i)
			child := add[*v1.UserRoleBinding](c, "default", builtIn(name, name, "viewer"))
			child.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(parent, v1.GroupVersion.WithKind(v1.KindGroupRoleBinding))}
			if child.Status.Conditions = notFound; i < 20 {
				parent.Status.NotReady = append(parent.Status.NotReady,
					v1.ChildProblem{Name: name, Member: name, Connection: "acme", Reason: v1.ReasonUserNotFound, Message: "no account"})
			}
		}
		Expect(c.run("status").expect(0)).To(And(
			ContainSubstring("  GroupRoleBinding default/sre\n    user0 on acme: UserNotFound: no account\n"),
			ContainSubstring("100 of its children are not Ready"), Not(ContainSubstring("user20"))))
		Expect(c.run("status", "-o", "json").expect(0)).To(ContainSubstring("UserRoleBinding default/user99"))
	})
})
