package integration

import (
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Syncing", Label("core"), func() {
	DescribeTable("a role and a binding reach the backend in any order, woken and not by a timer",
		func(order ...int) {
			org, _ := cluster.NewOpusDNS()
			org.Connection.Spec.Interval.Duration = never
			role, binding := org.Role("support-staff", "domains:read", "dns:manage"), org.Binding("jane-support", "jane.doe", "support-staff")
			role.Spec.DisplayName, role.Spec.Description = "Help Desk", "Answers tickets."
			objects := []client.Object{role, binding, org.Connection, org.Credential}
			for _, i := range order {
				org.Create(objects[i])
				if own, is := objects[i].(harness.Object); is {
					Eventually(func() string { return org.Ready(own).Reason }).ShouldNot(BeEmpty())
				}
			}

			org.AwaitSynced(role, binding)
			Expect(org.Stored("support_staff")).To(Equal(sandbox.Role{
				Name: "support_staff", DisplayName: "Help Desk", Permissions: []string{"dns:manage", "domains:read"},
				Description: "Answers tickets. " + markOf(org.Name),
			}))
			Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
			Expect(binding.Status.Role).To(Equal("support_staff"))
			Expect(binding.Status.UserID).To(HavePrefix("user_"))
			Expect(binding.Finalizers).To(ConsistOf(v1.Finalizer))
			Eventually(func() *int32 { org.Refresh(role); return role.Status.Holders }).Should(HaveValue(BeEquivalentTo(1)))
		},
		Entry("role, binding, connection, Secret", 0, 1, 2, 3),
		Entry("binding, role, Secret, connection", 1, 0, 3, 2),
		Entry("Secret, connection, binding, role", 3, 2, 1, 0),
	)

	// The interval is made so long that exactly one listing, which the shortening brings on, follows the edit.
	DescribeTable("a hand edit is undone by the next listing",
		func(edit func(sandbox.Server)) {
			org, server := cluster.NewOpusDNS()
			role, binding := support(org.Connect())
			wanted := org.Stored("support_staff")

			org.Edit(org.Connection, func() { org.Connection.Spec.Interval.Duration = never })
			org.Await(org.Connection, v1.ReasonConnected, "24h")
			checkNow(org, "before")
			org.Forget()
			edit(server)
			org.Edit(org.Connection, func() { org.Connection.Spec.Interval.Duration = never / 2 })

			Eventually(func() sandbox.Role { return org.Stored("support_staff") }).Should(Equal(wanted))
			Eventually(func() []string { return org.Held("jane.doe") }).Should(ConsistOf("support_staff"))
			org.AwaitSynced(role, binding)
			Expect(org.Listings()).To(Equal(1))
		},
		Entry("wider permissions and no mark", func(s sandbox.Server) {
			s.PutRole(sandbox.Role{Name: "support_staff", DisplayName: "support_staff", Permissions: []string{"billing:manage"}})
		}),
		Entry("a deleted role", func(s sandbox.Server) { s.RemoveRole("support_staff") }),
		Entry("another role for the user", func(s sandbox.Server) { s.SetRoles("jane.doe", "domain_manager") }),
		Entry("no role for the user", func(s sandbox.Server) { s.SetRoles("jane.doe") }),
	)

	It("finds drift by itself, and calls it Contested when it returns after each of three repairs", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = 2 * time.Second
		_, binding := support(org.Connect())
		for repair := range 4 {
			server.SetRoles("jane.doe", "viewer")
			Eventually(func() []string { return org.Held("jane.doe") }).Should(ConsistOf("support_staff"))
			if repair < 3 {
				org.AwaitSynced(binding)
			}
		}
		org.Await(binding, v1.ReasonContested)
		org.AwaitSynced(binding)
	})

	It("gives each change of access one Event and one log line", func() {
		org, _ := cluster.NewOpusDNS()
		_, binding := support(org.Connect())
		org.Edit(binding, func() { binding.Spec.RoleRef = v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: "Viewer"} })
		org.AwaitSynced(binding)
		Expect(binding.Status.PreviousRole).To(Equal("support_staff"))
		org.Delete(binding)
		org.AwaitGone(binding)

		Eventually(org.Events).Should(ConsistOf(
			HavePrefix(`RoleCreated: create role "support_staff"`),
			`Granted: grant role "support_staff" to "jane.doe": before, no role; after, role "support_staff"; cause: Applied`,
			`Granted: grant role "viewer" to "jane.doe": before, role "support_staff"; after, role "viewer"; cause: Applied`,
			`Revoked: revoke role "viewer" from "jane.doe": before, role "viewer"; after, no role; cause: Deleted`,
		))
		Expect(org.Log(`"object":"UserRoleBinding ` + org.Name + `/jane-support"`)).To(HaveExactElements(
			ContainSubstring(`"action":"Grant","user":"jane.doe","role":"support_staff","before":"no role"`),
			ContainSubstring(`"action":"Grant","user":"jane.doe","role":"viewer"`),
			ContainSubstring(`"action":"Revoke","user":"jane.doe","role":"viewer"`),
		))
	})

	It("writes nothing, on either side, for order, repeats, spaces and letter case", func() {
		org, server := cluster.NewOpusDNS()
		org.Credential.StringData["apiKey"] += "\n"
		org.Connection.Spec.URL += "/"
		org.Connect()
		role, binding := org.Role("developers", "dns:read", "domains:read", "dns:manage"), org.Binding("dev", "", "developers")
		binding.Spec.User = v1.UserSelector{Email: "dev@example.com"}
		org.Create(role, binding)
		org.AwaitSynced(role, binding)

		org.Forget()
		org.Edit(role, func() { role.Spec.Permissions = []string{"DNS:Manage", " domains:read ", "dns:read", "dns:manage"} })
		org.Edit(binding, func() { binding.Spec.User.Email = "Dev@Example.com" })
		org.AwaitSynced(role, binding)
		Eventually(org.Events).Should(HaveLen(2))
		org.AwaitListings(1)
		versions := func() (all []string) {
			for _, object := range []client.Object{role, binding, org.Connection} {
				org.Refresh(object)
				all = append(all, object.GetResourceVersion())
			}
			return all
		}
		before := versions()

		org.AwaitListings(6)
		Expect(org.Writes()).To(BeEmpty())
		Expect(versions()).To(Equal(before))
		Expect(org.Events()).To(HaveLen(2))
		Expect(role.Spec.Permissions).To(ContainElement("DNS:Manage"), "the spec is never written")
		Expect(server.Users()).To(ContainElement(HaveField("Roles", ConsistOf("developers"))))
	})

	It("makes one write for each of 300 grants among 1,500 users, and then 5 requests an interval", func(ctx SpecContext) {
		org, server := cluster.NewOpusDNS()
		for i := len(server.Users()); i < 1500; i++ {
			server.AddUser(fmt.Sprintf("user%04d", i), fmt.Sprintf("user%04d@example.com", i))
		}
		org.Connection.Spec.Interval.Duration = 2 * time.Second
		role := org.Role("support-staff", "dns:read")
		org.Connect().Create(role)
		org.AwaitSynced(role)

		org.Forget()
		for i := range 300 {
			username := fmt.Sprintf("user%04d", 5+i*4+i/2)
			org.Create(org.Binding(username, username, role.Name))
		}
		Eventually(func(g Gomega) {
			var list v1.UserRoleBindingList
			g.Expect(org.Client.List(ctx, &list, client.InNamespace(org.Name))).To(Succeed())
			synced := 0
			for _, binding := range list.Items {
				if conditions := binding.Status.Conditions; len(conditions) == 1 && conditions[0].Reason == v1.ReasonSynced {
					synced++
				}
			}
			g.Expect(synced).To(Equal(300))
		}).WithPolling(time.Second).Should(Succeed())
		Expect(org.Writes()).To(HaveLen(300))
		Expect(org.Writes()).To(HaveEach(MatchRegexp(`^PUT /v1/users/[^/]+/role$`)))

		org.AwaitListings(1)
		org.Forget()
		org.AwaitListings(3)
		requests := server.Traffic().Requests(nil)
		var starts []int
		for i, request := range requests {
			if org.OpensListing(request) {
				starts = append(starts, i)
			}
		}
		for i := range 3 {
			Expect(requests[starts[i]:starts[i+1]]).To(HaveLen(5))
		}
		Expect(org.Writes()).To(BeEmpty())
	})

	It("shares one early refresh among bindings whose users are new", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		org.Connect().Forget()

		// The refresh that the first binding asks for is held until all have asked.
		gate := make(chan struct{})
		org.Inject(sandbox.Fault{Match: func(r sandbox.Request) bool { return r.Path == "/v1/organizations/roles" }, Hold: gate})
		var bindings []harness.Object
		for i := range 20 {
			name := fmt.Sprintf("new%02d", i)
			server.AddUser(name, name+"@example.com")
			bindings = append(bindings, org.BuiltInBinding(name, name, "viewer"))
			org.Create(bindings[i])
		}
		for _, binding := range bindings {
			org.Await(binding, v1.ReasonProgressing)
		}
		close(gate)
		org.AwaitSynced(bindings...)
		Expect(len(server.Traffic().Requests(func(r sandbox.Request) bool { return r.Path == "/v1/organizations/roles" }))).
			To(BeNumerically("<=", 2))
	})
})
