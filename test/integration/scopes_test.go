package integration

import (
	"net/http"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

var _ = Describe("Scopes on PowerDNS-Admin", Label("backends"), func() {
	const team, direct = "account:team", "zone:direct.test"
	zonePages := func(request sandbox.Request) bool { return strings.HasPrefix(request.Path, "/domain/") }
	editable := func(server *powerdnsadmin.Server, username string) func() []string {
		return func() (zones []string) {
			for _, zone := range server.Zones() {
				if server.CanEditZone(username, zone.Name) {
					zones = append(zones, zone.Name)
				}
			}
			return zones
		}
	}
	addZones := func(server *powerdnsadmin.Server) {
		server.PutZone("team.test", "team")
		server.PutZone("direct.test", "")
		server.PutZone("other.test", "")
		server.SetScopes("sam.lee", team, direct)
	}

	It("are given, repaired and removed with their binding", func() {
		org, server := newPowerDNSAdminOrg(powerdnsadmin.Release061)
		addZones(server)
		plain := org.BuiltInBinding("sam", "sam.lee", "User")
		org.Connect().Create(plain)
		org.AwaitSynced(plain)
		Expect(server.Traffic().Requests(zonePages)).To(BeEmpty(), "nothing needs a sweep yet")

		binding := org.BuiltInBinding("jane", "jane.doe", "User")
		binding.Spec.Scopes = []string{team, "zone:Direct.test."}
		org.Create(binding)
		org.AwaitSynced(binding)
		Expect(editable(server, "jane.doe")()).To(ConsistOf("team.test", "direct.test"))
		Expect(binding.Status.Scopes).To(Equal([]string{team, direct}))

		By("a hand edit that takes four writes to undo, which are one repair")
		server.SetScopes("jane.doe", "zone:other.test", "zone:team.test")
		Eventually(editable(server, "jane.doe")).Should(ConsistOf("team.test", "direct.test"))
		org.AwaitSynced(binding)

		By("an empty list, which the API server keeps apart from none")
		org.Edit(binding, func() { binding.Spec.Scopes = []string{} })
		org.Await(binding, v1.ReasonSynced, "no scope")
		Expect(editable(server, "jane.doe")()).To(BeEmpty())

		By("the deletion, which also finds a grant that no sweep has seen")
		server.SetScopes("jane.doe", "zone:other.test")
		org.Delete(binding, plain)
		org.AwaitGone(binding, plain)
		Expect(editable(server, "jane.doe")()).To(BeEmpty())
		Expect(editable(server, "sam.lee")()).To(ConsistOf("team.test", "direct.test"))
		Eventually(org.Events).Should(ContainElements(
			HavePrefix(`ScopeAdded: add scope "account:team" to "jane.doe"`), HavePrefix(`ScopeRemoved: remove scope "zone:other.test" from "jane.doe"`),
			And(HavePrefix(`AccessRemains: "sam.lee" keeps`), ContainSubstring("team.test"), ContainSubstring(direct))))
		Expect(org.Events()).NotTo(ContainElement(HavePrefix(v1.ReasonContested)))
	})

	It("hold up no expiry when they cannot be removed", func() {
		org, server := newPowerDNSAdminOrg(powerdnsadmin.CustomRoles)
		addZones(server)
		role, binding := org.Role("auditor", "history:read"), org.Binding("jane", "jane.doe", "auditor")
		binding.Spec.Scopes = []string{direct}
		org.Connect().Create(role, binding)
		org.AwaitSynced(role, binding)

		lift := org.Inject(sandbox.Fault{Match: func(request sandbox.Request) bool { return request.Write && zonePages(request) }, Ignore: true})
		org.Edit(binding, func() { binding.Spec.ExpiresAt = expiryIn(-time.Hour) })
		Eventually(func() []string { return org.Held("jane.doe") }).Should(ConsistOf("User"))
		org.Await(binding, v1.ReasonNotRevoked, direct)

		lift()
		org.Await(binding, v1.ReasonExpired)
		Expect(editable(server, "jane.doe")()).To(BeEmpty())
	})

	It("keep a read-only role in place, until a block removes them", func() {
		org, server := newPowerDNSAdminOrg(powerdnsadmin.CustomRoles)
		addZones(server)
		role, binding := org.Role("reader", "records.forward.TXT:read"), org.Binding("sam", "sam.lee", "reader")
		org.Connect().Create(role, binding)
		org.AwaitSynced(role, binding)

		org.Delete(binding)
		org.Await(binding, v1.ReasonNotRevoked, "team.test", direct)
		Expect(editable(server, "sam.lee")()).To(BeEmpty())

		block := &v1.UserBlock{ObjectMeta: org.Meta("sam"), Spec: v1.UserBlockSpec{Users: []v1.UserSelector{{Username: "sam.lee"}}}}
		org.Create(block)
		org.AwaitSynced(block)
		Expect(editable(server, "sam.lee")()).To(BeEmpty())
		Expect(org.Held("sam.lee")).To(ConsistOf("User"))
		org.AwaitGone(binding)
	})

	It("keep a block from being Ready while a proxy hides the zones' pages", func() {
		org, server := newPowerDNSAdminOrg(powerdnsadmin.Release061)
		addZones(server)
		server.SetRoles("sam.lee", "Operator")
		lift := org.Inject(sandbox.Fault{Match: zonePages, Answer: sandbox.Status(http.StatusNotFound, "no route")})
		block := &v1.UserBlock{ObjectMeta: org.Meta("sam"), Spec: v1.UserBlockSpec{Users: []v1.UserSelector{{Username: "sam.lee"}}}}
		org.Connect().Create(block)
		org.Await(block, v1.ReasonNotRevoked, "/domain/setting")
		Eventually(editable(server, "sam.lee")).Should(ConsistOf("direct.test"))

		lift()
		org.AwaitSynced(block)
		Expect(editable(server, "sam.lee")()).To(BeEmpty())

		By("a grant by hand afterwards")
		server.SetScopes("sam.lee", "zone:other.test")
		Eventually(editable(server, "sam.lee")).Should(BeEmpty())
	})
})
