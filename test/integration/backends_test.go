package integration

import (
	"fmt"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/registry"
	"github.com/rolesync/rolesync/test/harness"
)

// backendWords are the names that the shared specs need in one sandbox's own dialect.
type backendWords struct {
	// builtIn can be granted, and so can otherBuiltIn.
	builtIn, otherBuiltIn string
	// revoked is what a user holds after a revocation.
	revoked                     []string
	permission, otherPermission string
}

var backendDialects = map[v1.Backend]backendWords{
	v1.BackendOpusDNS:       {"viewer", "dns_manager", nil, "dns:read", "domains:read"},
	v1.BackendPowerDNSAdmin: {"Operator", "Administrator", []string{"User"}, "history:read", "domains:create"},
	v1.BackendRackspace:     {"dnsaas:observer", "dnsaas:admin", nil, "records:list", "domains:list"},
	v1.BackendOrgStack:      {"viewer", "admin", nil, "billing.read", "invoices.read"},
}

// backendListingCosts are the requests that the docs give for a check, here with one custom role
// where there can be any, and with the two pages of Rackspace's catalogue.
var backendListingCosts = map[string]int{"opusdns": 4, "powerdns-admin": 8, "powerdns-admin-released": 5, "rackspace": 10, "orgstack": 3}

// backendOffers reports whether the connection's status lists the capability.
func backendOffers(org *harness.Org, capability backend.Capability) bool {
	return slices.Contains(org.Connection.Status.Capabilities, string(capability))
}

// backendBinding binds a built-in role by e-mail address, which every backend knows its users by.
func backendBinding(org *harness.Org, username, role string) *v1.UserRoleBinding {
	binding := org.BuiltInBinding(username, "", role)
	binding.Spec.User.Email = username + "@example.com"
	return binding
}

// backendListingCost is the fewest requests from one listing to the next, out of two: the reads
// that follow a change may still fall into the first.
func backendListingCost(org *harness.Org) int {
	GinkgoHelper()
	org.Forget()
	org.AwaitListings(2)
	var starts []int
	for i, request := range org.Server.Traffic().Requests(nil) {
		if org.OpensListing(request) {
			starts = append(starts, i)
		}
	}
	return min(starts[1]-starts[0], starts[2]-starts[1])
}

var _ = Describe("Every backend", Label("backends"), func() {
	for _, entry := range registry.Sandboxes() {
		Context(entry.Name, func() {
			var org *harness.Org
			words := backendDialects[v1.Backend(entry.Backend)]
			BeforeEach(func() { org = cluster.NewOrg(v1.Backend(entry.Backend), entry.New()) })

			It("grants, repairs and revokes, or says what to do by hand", func() {
				binding := backendBinding(org, "jane.doe", words.builtIn)
				org.Server.SetRoles("sam.lee", words.builtIn)
				org.Connect().Create(binding)
				byItself := backendOffers(org, backend.GrantRoles)
				awaitRole := func() {
					GinkgoHelper()
					if !byItself {
						org.Await(binding, v1.ReasonUnsupported, words.builtIn, "by hand")
						org.Server.SetRoles("jane.doe", words.builtIn)
					}
					Eventually(org.Held).WithArguments("jane.doe").Should(ContainElement(words.builtIn))
					org.AwaitSynced(binding)
				}
				awaitRole()
				Expect(org.Held("jane.doe")).To(ConsistOf(words.builtIn))
				Expect(binding.Status.Role).To(Equal(words.builtIn))

				By("a hand edit")
				org.Server.SetRoles("jane.doe", words.otherBuiltIn)
				awaitRole()

				By("a deletion")
				left := words.revoked
				if backendOffers(org, backend.SeveralRoles) {
					left = []string{words.otherBuiltIn}
				}
				org.Delete(binding)
				if !byItself {
					org.Await(binding, v1.ReasonUnsupported, "still holds", words.builtIn, "by hand")
					Expect(org.Writes()).To(BeEmpty())
					left = []string{words.otherBuiltIn}
					org.Server.SetRoles("jane.doe", left...)
				}
				org.AwaitGone(binding)
				Expect(org.Held("jane.doe")).To(ConsistOf(left))
				Expect(org.Held("sam.lee")).To(ConsistOf(words.builtIn))
			})

			It("creates, repairs and deletes a custom role, or says that it cannot", func(ctx SpecContext) {
				role := org.Connect().Role("support-staff", words.permission)
				if !backendOffers(org, backend.CreateRoles) {
					Expect(admissionRefusal(ctx, org, role)).To(ContainSubstring("no custom roles"))
					return
				}
				org.Create(role)
				org.AwaitSynced(role)
				name := role.Status.RoleName
				made := org.Stored(name)
				Expect(made.Permissions).To(ConsistOf(words.permission))

				By("a hand edit")
				edited := made
				edited.Permissions = []string{words.otherPermission}
				org.Server.PutRole(edited)
				if !backendOffers(org, backend.UpdateRoles) {
					org.Await(role, v1.ReasonDrifted, words.permission, words.otherPermission, "by hand")
					org.Server.PutRole(made)
				}
				Eventually(org.Stored).WithArguments(name).Should(Equal(made))
				org.AwaitSynced(role)

				By("a deletion")
				org.Delete(role)
				if !backendOffers(org, backend.DeleteRoles) {
					org.Await(role, v1.ReasonUnsupported, name, "left behind")
					org.Server.RemoveRole(name)
				}
				org.AwaitGone(role)
				Expect(org.Stored(name)).To(BeZero())
			})

			It("writes nothing once in sync, and reads no more for twenty bindings than for none", func() {
				const people = 20
				for _, username := range addUsers(org, "user%02d", people) {
					org.Server.SetRoles(username, words.builtIn)
				}
				var objects []harness.Object
				if org.Connect(); backendOffers(org, backend.CreateRoles) {
					objects = append(objects, org.Role("support-staff", words.permission))
					org.Create(objects[0])
					org.AwaitSynced(objects[0])
				}
				unbound := backendListingCost(org)
				Expect(unbound).To(Equal(backendListingCosts[entry.Name]))

				for i := range people {
					binding := backendBinding(org, fmt.Sprintf("user%02d", i), words.builtIn)
					org.Create(binding)
					objects = append(objects, binding)
				}
				org.AwaitSynced(objects...)
				Expect(org.Writes()).To(BeEmpty())
				versions := func() (all []string) {
					for _, object := range objects {
						org.Refresh(object)
						all = append(all, object.GetResourceVersion())
					}
					return all
				}
				before := versions()

				Expect(backendListingCost(org)).To(Equal(unbound))
				Expect(org.Server.Traffic().Requests(sandbox.Writes)).To(BeEmpty())
				Expect(versions()).To(Equal(before))
			})
		})
	}
})
