package cli_test

import (
	"encoding/csv"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
)

// through makes an object use a connection.
func through(connection, object string) string {
	return strings.Replace(object, "spec: {", "spec: {connectionRef: {name: "+connection+"}, ", 1)
}

// connectAll adds a connection of each name, each to an OpusDNS sandbox of its own.
func (c *cluster) connectAll(names ...string) (orgs []*organization) {
	for _, name := range names {
		orgs = append(orgs, serve("OpusDNS", opusdns.New()))
		c.connect("default", name, orgs[len(orgs)-1])
	}
	return orgs
}

func (c *cluster) plan(input string, flags ...string) result {
	return run(nil, input, append([]string{"plan", "-f", "-", "--kubeconfig", c.kubeconfig}, flags...)...)
}

func twentyCustomers() (names []string) {
	for i := range 20 {
		names = append(names, fmt.Sprintf("customer-%02d", i))
	}
	return names
}

func (o *organization) fail() {
	o.Traffic().Inject(sandbox.Fault{Answer: sandbox.Status(http.StatusBadGateway, "down")})
}

func (o *organization) wasAsked() bool {
	requests, _ := o.Traffic().Counts()
	return requests > 0
}

var _ = Describe("With several connections in a cluster,", func() {
	var (
		c                    *cluster
		first, second, third *organization
	)
	inForce, secondAdmin := builtIn("adam", "adam.admin", "admin"), through("second", builtIn("dev", "dev", "admin"))
	BeforeEach(func() {
		c = newCluster()
		orgs := c.connectAll("default", "second", "third")
		first, second, third = orgs[0], orgs[1], orgs[2]
	})

	Describe("plan", func() {
		It("shows an administrator on a second connection, and reads no organization that the change cannot reach", func() {
			Expect(c.plan(inForce + secondAdmin).expect(1)).To(And(
				HavePrefix("People\n  dev: no role -> admin, in second\n"),
				ContainSubstring("Organizations\n  default: OpusDNS at "+first.url()), ContainSubstring("  second: OpusDNS at "+second.url()),
				HaveSuffix("1 write, 1 person gains access, 0 people lose access, 0 refused.\n")))
			Expect(third.wasAsked()).To(BeFalse())
		})

		It("takes every --connection, and says what they leave out", func() {
			input := inForce + secondAdmin + through("third", builtIn("sam", "sam.lee", "viewer"))
			planned := decoded[preview.Preview](c.plan(input, "--connection", "second", "--connection", "default", "-o", "json").expect(1))
			Expect(planned.Organizations).To(HaveExactElements(HaveField("Connection", "default"), HaveField("Connection", "second")))
			Expect(planned.People).To(HaveExactElements(And(HaveField("User", "dev"), HaveField("Connection", "second"))))
			Expect(planned.Warnings).To(ContainElement(ContainSubstring("leaves out 1 object of OrgConnection default/third")))
			Expect(third.wasAsked()).To(BeFalse())
		})

		DescribeTable("never says that nothing changes if an organization cannot be read",
			func(spoil func(), input, why string) {
				spoil()
				for _, format := range []string{"text", "markdown"} {
					r := c.plan(inForce+input, "-o", format)
					Expect(r.expect(2)).To(And(ContainSubstring("Incomplete: 1 of 2 organizations"), ContainSubstring(why), Not(ContainSubstring("No changes"))))
					Expect(r.Err).To(ContainSubstring(why))
				}
				Expect(decoded[preview.Preview](c.plan(inForce+input, "-o", "json").expect(2)).Organizations).
					To(ContainElement(HaveField("Error", ContainSubstring(why))))
			},
			Entry("because it is down", func() { second.fail() }, secondAdmin, "502"),
			Entry("because its Secret is missing", func() { delete(c.secrets, "default/second") }, secondAdmin, "cannot read the Secret"),
			Entry("because its connection is new", func() {}, strings.Replace(connection(""), "name: default", "name: new", 1), "the cluster shows no"),
		)

		It("follows a block to every organization, and does not miss the person where they have no account", func() {
			second.SetRoles("dev", "viewer")
			third.RemoveUser("dev")
			planned := decoded[preview.Preview](c.plan(object("UserBlock", "dev", "users: [{username: dev}]"), "-o", "json").expect(1))
			Expect(planned.Writes).To(HaveExactElements(And(HaveField("User", "dev"), HaveField("Connection", "second"))))
			Expect(planned.Refused).To(BeEmpty())
			Expect(c.plan(object("UserBlock", "typo", "users: [{username: dve}]")).expect(1)).To(ContainSubstring("UserBlock default/typo: UserNotFound"))
		})

		It("lets two connections to one organization compete for a person", func() {
			c.connect("default", "twin", first)
			input := builtIn("a", "dev", "viewer") + through("twin", builtIn("b", "dev", "dns_manager"))
			planned := decoded[preview.Preview](c.plan(input, "-o", "json").expect(1))
			Expect(planned.Organizations).To(HaveExactElements(HaveField("Connections", HaveLen(2))))
			Expect(planned.Writes).To(HaveLen(1))
			Expect(planned.Refused).To(HaveExactElements(HaveField("Reason", v1.ReasonConflict)))
		})

		It("tells connections of one name apart by their namespaces", func() {
			c.connect("team", "default", third)
			input := inForce + strings.Replace(builtIn("dev", "dev", "viewer"), "name: dev}", "name: dev, namespace: team}", 1)
			Expect(c.plan(input).expect(1)).To(ContainSubstring("dev: no role -> viewer, in team/default\n"))
		})

		It("keeps the fields of one connection's JSON", func() {
			planned := decoded[map[string][]any](c.plan(secondAdmin, "-o", "json").expect(1))
			Expect(slices.Collect(maps.Keys(planned))).To(ConsistOf("organizations", "roles", "accounts", "people", "temporary", "refused", "warnings", "writes"))
			Expect(planned["writes"]).To(ConsistOf(map[string]any{"action": "Grant", "role": "admin", "user": "dev", "by": "UserRoleBinding default/dev"}))
		})
	})

	Describe("who-can", func() {
		BeforeEach(func() {
			for _, org := range []*organization{first, second, third} {
				org.SetRoles("adam.admin")
				org.RemoveUser("olivia.owner")
				org.PutRole(sandbox.Role{Name: "payer", Permissions: []string{"billing:manage"}})
			}
			first.SetRoles("jane.doe", "dns_manager")
			first.SetRoles("sam.lee", "dns_manager")
			// Jane has another username here, and this Sam is somebody else.
			second.RemoveUser("jane.doe")
			second.RemoveUser("sam.lee")
			second.AddUser("jdoe", "Jane.Doe@example.com")
			second.AddUser("sam.lee", "sam@elsewhere.example")
			second.SetRoles("jdoe", "payer")
			second.SetRoles("sam.lee", "payer")
		})

		It("lists those who have two permissions, matched by address", func() {
			Expect(c.run("who-can", "dns:manage", "billing:manage").expect(0)).To(Equal(`PERSON     CONNECTION   PERMISSION       ROLE          SOURCE
jane.doe   default      dns:manage       dns_manager   unmanaged: nothing in Git gives it
jdoe       second       billing:manage   payer         unmanaged: nothing in Git gives it
`))
			Expect(c.run("who-can", "dns:manage", "billing:manage", "--connection", "default").expect(0)).To(Equal("Nobody has dns:manage and billing:manage.\n"))
		})

		It("does not say nobody if an organization cannot be read", func() {
			second.fail()
			r := c.run("who-can", "billing:manage")
			Expect(r.expect(2)).To(BeEmpty())
			Expect(r.Err).To(ContainSubstring("1 of 3 organizations could not be read. second: "))
			c.run("can", "-A", "jane.doe", "billing:manage").expect(2)
		})

		It("takes a permission that only one backend has, and no typo", func() {
			c.connect("elsewhere", "rackspace", serve("Rackspace", rackspace.New()))
			Expect(decoded[[]access.Answer](c.run("who-can", "billing:manage", "-A", "-o", "json").expect(0))).To(And(HaveLen(2), HaveEach(HaveField("Connection", "second"))))
			Expect(c.run("who-can", "DELETE /domains/123", "-A").expect(0)).To(ContainSubstring("rackspace"))
			Expect(c.run("who-can", "dns:manage", "biling:manage", "-A").Err).To(ContainSubstring(`did you mean "billing:manage"?`))
		})

		It("agrees with can, which follows the address too", func() {
			Expect(c.run("can", "-A", "jane.doe", "billing:manage").expect(0)).To(ContainSubstring("yes: jdoe has billing:manage in second\n"))
			Expect(decoded[access.Answer](c.run("can", "-A", "jane.doe", "billing:manage", "-o", "json").expect(0)).Verdict).To(Equal(access.Yes))
			c.run("can", "-A", "dev", "billing:manage").expect(1)
		})

		It("leaves can to ask only the default connection, as the first release did", func() {
			r := c.run("can", "jane.doe", "billing:manage")
			Expect(r.expect(1)).To(HavePrefix("no: "))
			Expect(r.Err).To(ContainSubstring(`only the connection "default" was asked`))
		})
	})

	Describe("report", func() {
		It("reviews the namespace's organizations in one table, and with -A all", func() {
			c.connect("elsewhere", "rackspace", serve("Rackspace", rackspace.New()))
			second.SetRoles("dev", "viewer")
			report := decoded[access.Report](c.run("report", "-o", "json").expect(0))
			Expect(report.Summary).To(And(HaveField("People", 15), HaveField("OutsideGit", HaveValue(Equal(4)))))
			Expect(c.run("report", "-A").expect(0)).To(And(HavePrefix("4 organizations: 20 accounts"), MatchRegexp(`\nsecond +dev +\d+ +viewer`)))
			rows, err := csv.NewReader(strings.NewReader(c.run("report", "-A", "-o", "csv").expect(0))).ReadAll()
			Expect(err).NotTo(HaveOccurred())
			Expect(rows).To(ContainElement(ContainElements("second", "dev", "viewer")))
		})

		It("shows in every form which organization is missing from it", func() {
			third.fail()
			for _, format := range []string{"table", "csv", "json", "html"} {
				Expect(c.run("report", "-o", format).expect(2)).To(And(ContainSubstring("All of third, which could not be read"), ContainSubstring("second")))
			}
		})
	})

	It("person takes every --connection, and no mistyped one", func() {
		first.SetRoles("dev", "viewer")
		c.run("person", "dev", "--expect-none", "--connection", "default", "--connection", "second").expect(1)
		Expect(c.run("person", "dev", "--expect-none", "--connection", "defualt", "--connection", "second").expect(2)).To(BeEmpty())
	})

	It("export refuses to choose between two", func() {
		Expect(c.run("export", "--connection", "default", "--connection", "second").Err).To(ContainSubstring("export reads one organization"))
	})
})

var _ = Describe("A plan of 20 organizations", func() {
	var (
		c    *cluster
		orgs []*organization
	)
	inEach := func(names []string, manifests func(name string) string) (input string) {
		for _, name := range names {
			input += through(name, manifests(name))
		}
		return input
	}
	BeforeEach(func() {
		c = newCluster()
		orgs = c.connectAll(twentyCustomers()...)
	})

	It("says the same change once, and counts a person once", func() {
		names := twentyCustomers()
		input := inEach(names, func(name string) string { return object("OrgRole", name, "roleName: oncall, permissions: [dns:read]") }) +
			inEach(names[2:], func(name string) string { return binding(name, "dev", name) }) +
			inEach(names[:3], func(name string) string { return binding(name+"-sam", "sam.lee", name) })
		r := c.plan(input)
		Expect(r.expect(1)).To(And(HavePrefix(`Roles
  create oncall: + dns:read, in 20 organizations

People
  dev: no role -> oncall, in 18 organizations (not customer-00, customer-01)
      + dns:read
  sam.lee: no role -> oncall, in 3 organizations (customer-00, customer-01, customer-02)
      + dns:read
`), HaveSuffix("41 writes, 2 people gain access, 0 people lose access, 0 refused.\n")))
		Expect(r.Err).To(BeEmpty(), "progress is for a terminal")
		Expect(c.plan(input, "-o", "markdown").expect(1)).To(ContainSubstring("\n- create `oncall`: **gains** `dns:read`, in 20 organizations\n"))
	})

	It("reads them side by side", func() {
		// No organization answers until all have been asked.
		var asked atomic.Int32
		all := make(chan struct{})
		for _, org := range orgs {
			org.Traffic().Inject(sandbox.Fault{Times: 1, Hold: all, Match: func(sandbox.Request) bool {
				if asked.Add(1) == int32(len(orgs)) {
					close(all)
				}
				return true
			}})
		}
		Expect(c.plan(inEach(twentyCustomers(), func(name string) string { return builtIn(name, "adam.admin", "admin") })).expect(0)).To(HaveSuffix("No changes.\n"))
	})

	It("fits a comment, keeps the rare change and the totals, and says what it leaves out", func() {
		var input strings.Builder
		for i, name := range twentyCustomers() {
			for j := range 30 {
				username := fmt.Sprintf("user-%d-%d", i, j)
				orgs[i].AddUser(username, username+"@example.com")
				input.WriteString(through(name, builtIn(username, username, "viewer")))
			}
		}
		orgs[19].AddUser("zed", "zed@example.com")
		out := c.plan(input.String()+through("customer-19", builtIn("zed", "zed", "admin")), "-o", "markdown").expect(1)
		Expect(len(out)).To(BeNumerically("~", 63_000, 2_536))
		Expect(out).To(And(
			ContainSubstring("601 writes, 601 people gain access"), ContainSubstring("shortened to fit a comment"),
			ContainSubstring("`zed`: `no role -> admin`, in `customer-19`"), ContainSubstring("#### Warnings"),
			ContainSubstring("**%d of 601 entries are left out here.**", 601-strings.Count(out, "`no role -> "))))
	})
})
