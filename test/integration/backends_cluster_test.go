package integration

import (
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/dashboard"
	"github.com/rolesync/rolesync/internal/sandbox/orgstack"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
	"github.com/rolesync/rolesync/internal/sandbox/registry"
	"github.com/rolesync/rolesync/test/harness"
)

// backendsBehindProxy serves all sandboxes where the manager sends the samples' host, as `make up` does.
func backendsBehindProxy(ctx SpecContext, own *harness.Cluster) map[string]*harness.Backend {
	GinkgoHelper()
	served, entries := map[string]*harness.Backend{}, registry.Sandboxes()
	for i, entry := range entries {
		server := entry.New()
		served[entry.Name] = &harness.Backend{Server: server}
		entries[i].New = func() sandbox.Server { return server }
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", strings.TrimPrefix(own.SandboxURL(), "http://"))
	Expect(err).NotTo(HaveOccurred())
	proxy := &httptest.Server{Listener: listener, Config: &http.Server{Handler: dashboard.NewHost(entries, 0), ReadHeaderTimeout: harness.Patience}}
	proxy.Start()
	DeferCleanup(proxy.Close)
	return served
}

var _ = Describe("The backends on a cluster of their own", Label("backends"), Ordered, startsEarly, ContinueOnFailure, func() {
	var own *harness.Cluster
	BeforeAll(func() { own = harness.StartCluster() })

	It("reach their sandboxes from the samples, all applied to one namespace", func(ctx SpecContext) {
		served, namespace := backendsBehindProxy(ctx, own), own.NewNamespace(nil)
		kubectl := func(args ...string) (string, error) {
			return own.Run("", append(args, "--namespace", namespace.Name)...)
		}
		samples, err := filepath.Abs("../../config/samples")
		Expect(err).NotTo(HaveOccurred())
		for _, folder := range []string{".", "powerdns-admin", "powerdns-admin-released", "rackspace", "orgstack"} {
			output, err := kubectl("apply", "--kustomize", filepath.Join(samples, folder))
			Expect(err).NotTo(HaveOccurred(), output)
			Expect(output).NotTo(ContainSubstring(" configured"), "two samples share a name")
		}
		Eventually(func(g Gomega) {
			output, err := kubectl("get", "rolesync", "--no-headers", "--output=wide")
			g.Expect(err).NotTo(HaveOccurred(), output)
			g.Expect(strings.FieldsFunc(output, func(r rune) bool { return r == '\n' })).To(HaveEach(ContainSubstring(" True ")))
		}).Should(Succeed())

		Expect(served["opusdns"].Held("jane.doe")).To(ConsistOf("support_staff"))
		Expect(served["powerdns-admin"].Held("kim.park")).To(ConsistOf("ZoneEditors"))
		Expect(served["powerdns-admin-released"].Held("jane.doe")).To(ConsistOf("Operator"))
		Expect(served["rackspace"].Held("jane.doe")).To(ConsistOf("dnsaas:creator"))
		Expect(served["orgstack"].Stored("billing-manager").Metadata).To(HaveKeyWithValue("department", "finance"))
	})

	Context("after a crash in the middle of their writes", func() {
		var (
			changing, leaving, accounts, roles *harness.Org
			changed, deleted                   *v1.UserRoleBinding
			account                            *v1.OrgUser
			role                               *v1.OrgRole
		)
		BeforeAll(func() {
			crashed := make(chan struct{})
			// The first write lands and is not answered before the crash; no later one lands.
			stall := func(org *harness.Org) (lift func()) {
				org.Forget()
				lift = org.Inject(sandbox.Fault{Match: sandbox.Writes, Answer: sandbox.Status(http.StatusServiceUnavailable, "")})
				org.Inject(sandbox.Fault{Match: sandbox.Writes, Times: 1, HoldAnswer: crashed})
				return lift
			}
			halfChanged := func() (*harness.Org, *v1.UserRoleBinding, func()) {
				org := own.NewOrg(v1.BackendRackspace, rackspace.New()).Connect()
				binding := org.BuiltInBinding("jane", "jane.doe", "dnsaas:admin")
				org.Create(binding)
				org.AwaitSynced(binding)
				lift := stall(org)
				org.Edit(binding, func() { binding.Spec.RoleRef.Name = "dnsaas:observer" })
				Eventually(org.Held).WithArguments("jane.doe").Should(ConsistOf("dnsaas:admin", "dnsaas:observer"))
				Expect(org.Ready(binding).Reason).NotTo(Equal(v1.ReasonSynced))
				return org, binding, lift
			}
			var lifts [4]func()
			changing, changed, lifts[0] = halfChanged()
			leaving, deleted, lifts[1] = halfChanged()

			accounts = own.NewOrg(v1.BackendPowerDNSAdmin, powerdnsadmin.New()).Connect()
			roles = own.NewOrg(v1.BackendOrgStack, orgstack.New()).Connect()
			account, role = accounts.User("kim", "kim.park"), roles.Role("auditor", "billing.read")
			lifts[2], lifts[3] = stall(accounts), stall(roles)
			own.Create(account, role)
			Eventually(accounts.Server.Users).Should(ContainElement(HaveField("Username", "kim.park")))
			Eventually(roles.Stored).WithArguments("auditor").ShouldNot(BeZero())

			own.RestartManager(func() {
				close(crashed)
				for _, lift := range lifts {
					lift()
				}
				own.Delete(deleted)
			})
		})

		It("Rackspace removes the old role of a change that had only added the new", func() {
			own.AwaitSynced(changed)
			Expect(changing.Held("jane.doe")).To(ConsistOf("dnsaas:observer"))
			By("keeping it in the claim until no grant from before the crash can still arrive")
			Eventually(func() []string { own.Refresh(changed); return changed.Status.Claim.Roles }).Should(ConsistOf("dnsaas:observer"))
		})

		It("Rackspace removes both roles of such a change if the binding was deleted meanwhile", func() {
			own.AwaitGone(deleted)
			Expect(leaving.Held("jane.doe")).To(BeEmpty())
		})

		It("PowerDNS-Admin knows the account that it made, though that has no mark", func() {
			own.AwaitSynced(account)
			Expect(accounts.Writes()).To(HaveLen(1))
		})

		It("OrgStack knows the role that it made", func() {
			own.AwaitSynced(role)
			Expect(roles.Writes()).To(HaveLen(1))
		})
	})
})
