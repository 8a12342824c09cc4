package integration

import (
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/orgstack"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Tenants", Label("guardrails"), func() {
	var (
		t      *tenancy
		server *opusdns.Server
	)
	BeforeEach(func() { t, server = newWebTenancy() })

	It("manage roles, accounts and grants within the ceiling", func() {
		t.connect().sync(t.Role("web-dns", "dns:manage", "domains:read"), t.User("cat", "web-cat"),
			t.Binding("cat", "web-cat", "web-dns"), t.BuiltInBinding("ann", "Web-Ann", "viewer"))
		Expect(t.Held("web-cat")).To(ConsistOf("web_dns"))
		Expect(t.Held("web-ann")).To(ConsistOf("viewer"))
		Expect(t.Stored("web_dns").Description).To(Equal(markOf(t.Name)))
	})

	DescribeTable("are refused at admission and at reconcile",
		func(field string, build func() harness.Object) { t.refusedTwice(build(), field) },
		Entry("a custom role above the ceiling", "spec.permissions", func() harness.Object { return t.Role("wide", "dns:read", "domains:manage") }),
		Entry("a permission that only resembles the pattern", "spec.permissions", func() harness.Object { return t.Role("wide", "vanity_ns:read") }),
		Entry("a built-in role outside the list", "spec.roleRef", func() harness.Object { return t.BuiltInBinding("ann", "web-ann", "DNS Manager") }),
		Entry("an observed built-in role outside the list", "spec.roleName", func() harness.Object { return t.ObservedRole("admin") }),
		Entry("a binding of an outsider", "spec.user", func() harness.Object { return t.BuiltInBinding("cy", "cobweb-cy", "viewer") }),
		Entry("an OrgUser for an outsider", "spec.username", func() harness.Object { return t.User("jane", "jane.doe") }),
		Entry("a new account outside the patterns", "spec.username", func() harness.Object { return t.User("kim", "kim.park") }),
		Entry("anybody, under an entry that names nobody", "spec.user", func() harness.Object {
			t.ceiling().Usernames = nil
			return t.BuiltInBinding("ann", "web-ann", "viewer")
		}),
		Entry("adopting a role", "spec.adoption", func() harness.Object {
			server.PutRole(sandbox.Role{Name: "legacy", Permissions: []string{"dns:read"}})
			role := t.Role("legacy", "dns:read")
			role.Spec.Adoption = v1.AdoptionIfUnowned
			return role
		}),
		Entry("adopting an account", "spec.adoption", func() harness.Object {
			user := t.User("ann", "web-ann")
			user.Spec.Adoption = v1.AdoptionAlways
			return user
		}),
		Entry("a role of a namespace that no entry selects", "spec.connectionRef", func() harness.Object {
			return t.namespaceOf("other").Role("small", "dns:read")
		}),
		Entry("a binding of such a namespace", "spec.connectionRef", func() harness.Object {
			return t.namespaceOf("other").BuiltInBinding("ann", "web-ann", "viewer")
		}),
		Entry("an OrgUser of such a namespace", "spec.connectionRef", func() harness.Object { return t.namespaceOf("other").User("cat", "web-cat") }),
		Entry("a role that only two entries together allow", "spec.permissions", func() harness.Object {
			t.connection.Spec.Tenants = append(t.connection.Spec.Tenants,
				v1.Tenant{NamespaceSelector: t.ceiling().NamespaceSelector, MaxPermissions: []string{"billing:*"}})
			return t.Role("both", "dns:read", "billing:read")
		}),
		Entry("one entry's role for another entry's user", "spec.roleRef", func() harness.Object {
			t.connection.Spec.Tenants = append(t.connection.Spec.Tenants,
				v1.Tenant{NamespaceSelector: t.ceiling().NamespaceSelector, BuiltInRoles: []string{"billing_manager"}, Usernames: []string{"fin-*"}})
			return t.BuiltInBinding("ann", "web-ann", "billing_manager")
		}),
	)

	It("cannot edit an object past the ceiling later", func() {
		role, binding, user := t.Role("web-dns", "dns:read"), t.BuiltInBinding("ann", "web-ann", "viewer"), t.User("cat", "web-cat")
		t.connect().sync(role, binding, user)
		Expect(t.TryEdit(role, func() { role.Spec.Permissions = []string{"billing:manage"} })).To(MatchError(ContainSubstring("ceiling")))
		Expect(t.TryEdit(binding, func() { binding.Spec.RoleRef.Name = "admin" })).To(MatchError(ContainSubstring("builtInRoles")))
		Expect(t.TryEdit(user, func() { user.Spec.Username = "cat" })).To(MatchError(ContainSubstring("usernames")))
		Expect(t.Writes()).To(BeEmpty())
	})

	It("get no write for an edit that was admitted before the ceiling came down", func() {
		role := t.Role("web-dns", "dns:read")
		t.connect().sync(role)
		t.Annotate(role, v1.AnnotationPaused, "true")
		t.Edit(role, func() { role.Spec.Permissions = []string{"dns:delete"} })
		t.Edit(t.connection, func() { t.ceiling().MaxPermissions = []string{"dns:read"} })
		t.Await(role, v1.ReasonNotAllowed, "dns:delete")
		t.Annotate(role, v1.AnnotationPaused, "false")
		t.AwaitListings(1)
		Expect(t.Writes()).To(BeEmpty())
	})

	It("cannot move a role's holder under another entry's permissions by editing the role", func() {
		t.connection.Spec.Tenants = append(t.connection.Spec.Tenants,
			v1.Tenant{NamespaceSelector: t.ceiling().NamespaceSelector, MaxPermissions: []string{"billing:*"}, Usernames: []string{"fin-*"}})
		role := t.Role("web-dns", "dns:read")
		t.connect().sync(role, t.Binding("ann", "web-ann", "web-dns"))
		t.Edit(role, func() { role.Spec.Permissions = []string{"billing:manage"} })
		t.Await(role, v1.ReasonNotAllowed)
		Expect(t.Writes()).To(BeEmpty())
	})

	It("cannot grant an observed role that is above the ceiling, or see its permissions", func() {
		server.PutRole(sandbox.Role{Name: "finance", Permissions: []string{"billing:manage"}})
		role, binding := t.ObservedRole("finance"), t.Binding("ann", "web-ann", "finance")
		t.connect().Create(role, binding)
		t.Await(role, v1.ReasonNotAllowed)
		t.Await(binding, v1.ReasonNotAllowed)
		Expect(role.Status.Permissions).To(BeEmpty())
		Expect(t.Writes()).To(BeEmpty())
	})

	It("cannot go on granting an observed role that grows at the backend", func() {
		server.PutRole(sandbox.Role{Name: "shared", Permissions: []string{"dns:read"}})
		role, ann, bob := t.ObservedRole("shared"), t.Binding("ann", "web-ann", "shared"), t.Binding("bob", "web-bob", "shared")
		t.connect().Create(role)
		t.sync(ann)

		server.PutRole(sandbox.Role{Name: "shared", Permissions: []string{"dns:read", "billing:manage"}})
		t.Await(role, v1.ReasonNotAllowed)
		t.Await(ann, v1.ReasonNotAllowed)
		t.Create(bob)
		t.Await(bob, v1.ReasonNotAllowed)
		Expect(t.Held("web-ann")).To(ConsistOf("shared"))
		Expect(t.Writes()).To(BeEmpty())
	})

	It("cannot grant an observed role that has grown since the last listing", func() {
		server.PutRole(sandbox.Role{Name: "shared", Permissions: []string{"dns:read"}})
		t.connection.Spec.Interval.Duration = never
		role, binding := t.ObservedRole("shared"), t.Binding("ann", "web-ann", "shared")
		t.connect().Create(role)
		t.Await(role, v1.ReasonObserved)

		server.PutRole(sandbox.Role{Name: "shared", Permissions: []string{"dns:read", "billing:manage"}})
		t.Create(binding)
		Eventually(func() string { return t.Ready(binding).Reason }).Should(BeElementOf(v1.ReasonNotAllowed, v1.ReasonSynced))
		Expect(t.Held("web-ann")).To(BeEmpty())
	})

	DescribeTable("cannot replace a wider role that a user holds, even one given since the last listing",
		func(wider string) {
			server.PutRole(sandbox.Role{Name: "finance", Permissions: []string{"billing:manage"}})
			t.connection.Spec.Interval.Duration = never
			t.connect()
			server.SetRoles("web-ann", wider)
			binding := t.BuiltInBinding("ann", "web-ann", "viewer")
			t.Create(binding)
			t.Await(binding, v1.ReasonNotAllowed, "cannot replace")
			t.Delete(binding)
			t.AwaitGone(binding)
			Expect(t.Held("web-ann")).To(ConsistOf(wider))
			Expect(t.Writes()).To(BeEmpty())
		},
		Entry("a built-in one", "domain_manager"),
		Entry("a custom one", "finance"),
	)

	DescribeTable("cannot revoke a wider role that their user was given later",
		func(end func(*v1.UserRoleBinding)) {
			t.connection.Spec.Interval.Duration = never
			binding := t.BuiltInBinding("ann", "web-ann", "viewer")
			t.connect().sync(binding)
			server.SetRoles("web-ann", "domain_manager")
			end(binding)
			Expect(t.Held("web-ann")).To(ConsistOf("domain_manager"))
			Expect(t.Writes()).NotTo(ContainElement(ContainSubstring(server.Account("web-ann").ID)))
		},
		Entry("by deleting the binding", func(binding *v1.UserRoleBinding) { t.Delete(binding); t.AwaitGone(binding) }),
		Entry("by letting it expire", func(binding *v1.UserRoleBinding) {
			t.Edit(binding, func() { binding.Spec.ExpiresAt = expiryIn(-time.Hour) })
			t.Await(binding, v1.ReasonExpired)
		}),
		Entry("by moving it to another user", func(binding *v1.UserRoleBinding) {
			t.Edit(binding, func() { binding.Spec.User.Username = "web-bob" })
			t.AwaitSynced(binding)
		}),
	)

	It("cannot edit or delete a role that an outsider holds, and do not learn who that is", func() {
		t.connection.Spec.Interval.Duration = never
		role := t.Role("web-dns", "dns:read")
		t.connect().sync(role)
		server.SetRoles("jane.doe", "web_dns")
		t.Edit(role, func() { role.Spec.Permissions = []string{"dns:delete"} })
		t.Await(role, v1.ReasonNotAllowed, "outside")
		Expect(role.Status.Holders).To(HaveValue(BeZero()))
		t.Delete(role)
		t.Await(role, v1.ReasonRoleInUse)
		Expect(fmt.Sprint(role.Status, t.Events())).NotTo(ContainSubstring("jane"))
		Expect(t.Writes()).To(BeEmpty())
	})

	It("match emails against the real account, not the manifest", func() {
		t.ceiling().Usernames, t.ceiling().Emails = nil, []string{"*@web.example.com"}
		server.SetEmail("web-ann", "ann@web.example.com")
		// Even the namespace's own mark gives it no say over an outsider.
		server.SetAttribute("jane.doe", "rolesync", markOf(t.Name))
		user, binding := t.User("jane", "jane.doe"), t.BuiltInBinding("jane", "jane.doe", "viewer")
		user.Spec.Email, user.Spec.DeletionPolicy = "takeover@web.example.com", v1.DeletionPolicyDelete
		t.connect().sync(t.BuiltInBinding("ann", "web-ann", "viewer"))
		t.Create(user, binding)
		t.Await(user, v1.ReasonNotAllowed)
		t.Await(binding, v1.ReasonNotAllowed)
		Expect(fmt.Sprint(user.Status, binding.Status)).NotTo(Or(ContainSubstring("user_"), ContainSubstring("@example.com")))
		t.Delete(user, binding)
		t.AwaitGone(user, binding)
		Expect(t.Writes()).To(BeEmpty())
	})

	It("cannot edit or delete an account of their own once it holds a wider role", func() {
		t.connection.Spec.Interval.Duration = never
		user := t.User("cat", "web-cat")
		user.Spec.DeletionPolicy = v1.DeletionPolicyDelete
		t.connect().sync(user)
		server.SetRoles("web-cat", "billing_manager")
		t.Edit(user, func() { user.Spec.Email = "takeover@example.com" })
		t.Await(user, v1.ReasonNotAllowed, "ceiling")
		t.Delete(user)
		t.Await(user, v1.ReasonNotAllowed, "Orphan")
		Expect(t.Writes()).To(BeEmpty())
	})

	It("cannot take a role or an account that was made by hand", func() {
		server.PutRole(sandbox.Role{Name: "legacy", Permissions: []string{"dns:read"}})
		role, user, binding := t.Role("legacy", "dns:read"), t.User("ann", "web-ann"), t.Binding("bob", "web-bob", "legacy")
		t.connect().Create(role, user, binding)
		t.Await(role, v1.ReasonNotOwned, "cannot adopt")
		t.Await(user, v1.ReasonNotOwned, "cannot adopt")
		t.Await(binding, v1.ReasonRoleNotReady)
		Expect(t.Writes()).To(BeEmpty())
	})

	It("cannot touch another namespace's role, account or grant", func() {
		t.connect().sync(t.Role("web-dns", "dns:read"), t.User("cat", "web-cat"), t.Binding("ann", "web-ann", "web-dns"))
		rival := t.namespaceOf(t.team)
		borrowed := rival.Binding("bob", "web-bob", "web-dns")
		rival.Create(borrowed)
		rival.Await(borrowed, v1.ReasonRoleNotReady, "does not exist in this namespace")

		user, temporary := rival.User("cat", "web-cat"), rival.BuiltInBinding("lift", "web-ann", "viewer")
		user.Spec.DeletionPolicy, temporary.Spec.ExpiresAt = v1.DeletionPolicyDelete, expiryIn(never)
		for _, object := range []harness.Object{rival.Role("web-dns", "dns:delete"), user, rival.BuiltInBinding("ann", "web-ann", "viewer"), temporary} {
			rival.Create(object)
			rival.Await(object, v1.ReasonConflict)
			rival.Delete(object)
			rival.AwaitGone(object)
		}
		Expect(t.Writes()).To(BeEmpty())
	})

	It("cannot end another namespace's grant with a binding that has already expired", func() {
		t.connect().sync(t.BuiltInBinding("ann", "web-ann", "viewer"))
		expired := t.namespaceOf(t.team).BuiltInBinding("ann", "web-ann", "viewer")
		expired.Spec.ExpiresAt = expiryIn(-time.Hour)
		t.Create(expired)
		t.Await(expired, v1.ReasonExpired)
		Expect(t.Held("web-ann")).To(ConsistOf("viewer"))
		Expect(t.Writes()).To(BeEmpty())
	})

	DescribeTable("lose nothing when the ceiling narrows, and can still withdraw their grants",
		func(narrow func()) {
			t.connection.Spec.Interval.Duration = never
			role, ann, bob := t.Role("web-dns", "dns:manage"), t.Binding("ann", "web-ann", "web-dns"), t.Binding("bob", "web-bob", "web-dns")
			t.connect().sync(role, ann, bob)
			narrow()
			t.Await(ann, v1.ReasonNotAllowed)
			t.Await(bob, v1.ReasonNotAllowed)
			Expect(t.Writes()).To(BeEmpty())

			t.Delete(ann)
			t.AwaitGone(ann)
			Expect(t.Held("web-ann")).To(BeEmpty())
			Expect(t.Held("web-bob")).To(ConsistOf("web_dns"))
			Expect(t.Writes()).To(HaveLen(1))
		},
		Entry("in its permissions", func() { t.Edit(t.connection, func() { t.ceiling().MaxPermissions = []string{"dns:read"} }) }),
		Entry("in its usernames", func() { t.Edit(t.connection, func() { t.ceiling().Usernames = []string{"web-cat"} }) }),
		Entry("by the namespace's label", func() {
			namespace := t.Object()
			t.Edit(namespace, func() { namespace.Labels["team"] = "other" })
		}),
	)

	It("cannot revoke from a protected user who has left their patterns", func() {
		binding := t.BuiltInBinding("ann", "web-ann", "viewer")
		t.connection.Spec.ProtectedUsers = []string{"breakglass"}
		t.connect().sync(binding)
		server.RenameUser("web-ann", "breakglass")
		t.Await(binding, v1.ReasonNotAllowed)

		t.Delete(binding)
		Eventually(func() bool { return len(t.Writes()) > 0 || t.Ready(binding).Reason == v1.ReasonProtected }).Should(BeTrue())
		Expect(t.Writes()).To(BeEmpty())
		Expect(fmt.Sprint(binding.Status)).NotTo(ContainSubstring("breakglass"))
	})

	It("cannot bind an account that has left their patterns since the last listing", func() {
		t.connection.Spec.Interval.Duration, t.ceiling().Emails = never, []string{"*@example.com"}
		t.connect()
		server.SetEmail("web-ann", "ann@finance.example.org")
		binding := t.BuiltInBinding("ann", "web-ann", "viewer")
		t.Create(binding)
		Eventually(func() string { return t.Ready(binding).Reason }).Should(BeElementOf(v1.ReasonNotAllowed, v1.ReasonSynced))
		Expect(t.Writes()).To(BeEmpty())
	})

	It("are woken when the ceiling rises", func() {
		t.connection.Spec.Interval.Duration = never
		role := t.Role("wide", "billing:read")
		t.Create(role)
		t.connect().Await(role, v1.ReasonNotAllowed)
		t.Edit(t.connection, func() { t.ceiling().MaxPermissions = []string{"*:read"} })
		t.AwaitSynced(role)
		Expect(t.Stored("wide").Permissions).To(ConsistOf("billing:read"))
	})

	DescribeTable("get the same status for an outsider as for nobody",
		func(shape func(*v1.UserRoleBindingSpec)) {
			server.SetRoles("jane.doe", "viewer")
			t.connect()
			statusFor := func(name, email string) string {
				binding := t.BuiltInBinding(name, "", "viewer")
				binding.Spec.User.Email = email
				shape(&binding.Spec)
				t.Create(binding)
				Eventually(func() string { return t.Ready(binding).Reason }).ShouldNot(BeElementOf("", v1.ReasonProgressing))
				ready := t.Ready(binding)
				binding.Status.Conditions = nil
				return fmt.Sprint(ready.Reason, ready.Message, binding.Status, binding.Finalizers)
			}
			Expect(statusFor("outsider", "jane.doe@example.com")).To(Equal(statusFor("nobody", "nobody@example.com")))
			Expect(t.Writes()).To(BeEmpty())
		},
		Entry("from a standing binding", func(*v1.UserRoleBindingSpec) {}),
		Entry("from an observing one", func(spec *v1.UserRoleBindingSpec) { spec.Management = v1.ManagementObserve }),
		Entry("from an expired one", func(spec *v1.UserRoleBindingSpec) { spec.ExpiresAt = new(metav1.Unix(1e9, 0)) }),
		Entry("from one that is both", func(spec *v1.UserRoleBindingSpec) {
			spec.Management, spec.ExpiresAt = v1.ManagementObserve, new(metav1.Unix(1e9, 0))
		}),
	)

	It("cannot reach an outsider by ID", func() {
		binding := t.BuiltInBinding("jane", "", "viewer")
		binding.Spec.User.ID = server.Account("jane.doe").ID
		t.connect().Create(binding)
		t.Await(binding, v1.ReasonNotAllowed)
		Expect(fmt.Sprint(binding.Status)).NotTo(ContainSubstring("jane"))
		Expect(t.Writes()).To(BeEmpty())
	})
})

var _ = Describe("Tenants on other backends", Label("guardrails"), func() {
	It("cannot make a default role", func() {
		t := newTenancy(v1.BackendOrgStack, orgstack.New())
		t.ceiling().MaxPermissions = []string{"*"}
		role := t.Role("everyone", "users:read")
		role.Spec.OrgStack = &v1.OrgStackRole{IsDefault: true}
		t.refusedTwice(role, "spec.orgStack.isDefault")
	})

	It("withdraw a grant by address after the ceiling has narrowed, where writes go by username", func() {
		server := powerdnsadmin.New()
		server.AddUser("web-ann", "ann@example.com")
		t := newTenancy(v1.BackendPowerDNSAdmin, server, "Operator")
		binding := t.BuiltInBinding("ann", "", "Operator")
		binding.Spec.User.Email = "ann@example.com"
		t.connect().sync(binding)
		t.Edit(t.connection, func() { t.connection.Spec.Tenants = nil })
		t.Await(binding, v1.ReasonNotAllowed)
		t.Delete(binding)
		t.AwaitGone(binding)
		Expect(t.Held("web-ann")).To(ConsistOf("User"))
	})

	It("cannot grant or replace a role whose permissions cannot be read, under any ceiling", func() {
		server := powerdnsadmin.New()
		server.PutRole(sandbox.Role{Name: "hidden"})
		for _, username := range []string{"web-ann", "web-bob"} {
			server.AddUser(username, username+"@example.com")
		}
		server.SetRoles("web-bob", "hidden")
		// An Operator who may not edit roles sees only their names.
		server.PutRole(sandbox.Role{Name: "Operator"})
		server.SetRoles("rolesync", "Operator")
		t := newTenancy(v1.BackendPowerDNSAdmin, server, "User")
		t.ceiling().MaxPermissions = []string{"*"}
		role, granting, replacing := t.ObservedRole("hidden"), t.Binding("ann", "web-ann", "hidden"), t.BuiltInBinding("bob", "web-bob", "User")
		t.Create(role, granting, replacing)
		t.connect()
		for _, object := range []harness.Object{role, granting, replacing} {
			t.Await(object, v1.ReasonNotAllowed, "ceiling")
		}
		Expect(t.Writes()).To(BeEmpty())
	})
})
