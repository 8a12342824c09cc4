package integration

import (
	"context"
	"net/http"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("Restarts and uninstalling", Label("core"), Ordered, startsEarly, func() {
	var own *harness.Cluster
	BeforeAll(func() { own = harness.StartCluster() })

	It("lists once and writes nothing after a restart with all in sync", func() {
		org, server := own.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		role, binding := support(org.Connect())
		Eventually(func() *int32 { org.Refresh(role); return role.Status.Holders }).Should(HaveValue(BeEquivalentTo(1)))
		org.Refresh(binding)
		versions := []string{role.ResourceVersion, binding.ResourceVersion}

		own.RestartManager(func() {
			org.Forget()
			// A new count is the sign that the listing has been taken in.
			server.AddUser("newcomer", "newcomer@example.com")
		})
		Eventually(func() int32 { org.Refresh(org.Connection); return org.Connection.Status.Counts.Users }).Should(BeEquivalentTo(6))
		org.Refresh(role)
		org.Refresh(binding)
		Expect([]string{role.ResourceVersion, binding.ResourceVersion}).To(Equal(versions))
		// The history asks who added the newcomer.
		notForHistory := func(r sandbox.Request) bool { return r.Path != "/v1/archive/request-history" }
		Expect(server.Traffic().Requests(notForHistory)).To(HaveLen(4))
	})

	It("recognises its role when it is killed between a create and the answer", func() {
		org, _ := own.NewOpusDNS()
		org.Connect().Inject(sandbox.Fault{Match: sandbox.Writes, Times: 1, HoldAnswer: make(chan struct{})})
		role := org.Role("support-staff", "dns:read")
		org.Create(role)
		Eventually(func() sandbox.Role { return org.Stored("support_staff") }).ShouldNot(BeZero())

		own.RestartManager(func() {})
		org.AwaitSynced(role)
		Expect(org.Writes()).To(ConsistOf(http.MethodPost + " /v1/organizations/roles"))
	})

	It("goes on when the API server restarts in the middle of a grant", func(ctx context.Context) {
		org, _ := own.NewOpusDNS()
		gate := make(chan struct{})
		org.Connect().Inject(sandbox.Fault{Match: sandbox.Writes, Times: 1, HoldAnswer: gate})
		binding := org.BuiltInBinding("jane", "jane.doe", "viewer")
		org.Create(binding)
		Eventually(func() []string { return org.Held("jane.doe") }).Should(ConsistOf("viewer"))
		manager := own.ManagerPID()

		Expect(own.RestartAPIServer(ctx)).To(Succeed())
		close(gate)
		org.AwaitSynced(binding)
		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
		Expect(org.Writes()).To(HaveLen(2))
		Expect(own.ManagerPID()).To(Equal(manager))
	})

	It("shares an organization with another cluster, and shows a fight over one user as Contested", func() {
		here, _ := own.NewOpusDNS()
		here.Connection.Spec.OwnerID = "here"
		role, binding := support(here.Connect())

		// The namespace has the same name there, so only the ownerID tells the two apart.
		cluster.Create(here.Object())
		there := (&harness.Namespace{Cluster: cluster, Name: here.Name}).Reach(here.Backend).Connect()
		here.Forget()
		sameRole, otherUser := there.Role(role.Name, "billing:manage"), there.BuiltInBinding("sam", "sam.lee", "viewer")
		there.Create(sameRole, otherUser)
		there.Await(sameRole, v1.ReasonNotOwned, "ownerID")
		there.AwaitSynced(otherUser)
		there.Delete(sameRole)
		there.AwaitGone(sameRole)
		Expect(here.Writes()).To(HaveLen(1))

		rival := there.BuiltInBinding("jane", "jane.doe", "viewer")
		there.Create(rival)
		here.Await(binding, v1.ReasonContested)
		there.Edit(rival, func() { rival.Spec.Management = v1.ManagementObserve })
		there.Await(rival, v1.ReasonDrifted, "only observed")
		here.AwaitSynced(role, binding)
	})

	It("enforces the rules on objects that the webhook never saw, and revokes what was deleted meanwhile", func(ctx context.Context) {
		org, _ := own.NewOpusDNS()
		_, binding := support(org.Connect())
		builtIn, typo := org.Role("dns-manager", "dns:read"), org.Role("typo", "dns:mange")
		owner := org.BuiltInBinding("owner", "sam.lee", "owner")
		own.RestartManager(func() {
			Expect(own.RemoveWebhooks(ctx)).To(Succeed())
			org.Forget()
			org.Create(builtIn, typo, owner)
			org.Delete(binding)
		})
		org.Await(builtIn, v1.ReasonBuiltInRole)
		org.Await(typo, v1.ReasonInvalidPermissions, `did you mean "dns:manage"?`)
		org.Await(owner, v1.ReasonBuiltInRole)
		org.AwaitGone(binding)
		Expect(org.Writes()).To(HaveLen(1))
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})

	It("revokes nothing when the CRDs are deleted; an empty cluster then writes nothing, and does revoke", func(ctx context.Context) {
		org, server := own.NewOpusDNS()
		support(org.Connect())
		loser, stuck := org.BuiltInBinding("loser", "jane.doe", "viewer"), org.Role("stuck", "dns:read")
		org.Create(loser, stuck)
		org.Await(loser, v1.ReasonConflict)
		org.AwaitSynced(stuck)
		server.SetRoles("dev", "stuck")
		org.Delete(stuck)
		org.Await(stuck, v1.ReasonRoleInUse)
		roles, users := server.Roles(), server.Users()
		org.Forget()

		var crds []client.Object
		for _, plural := range []string{"userrolebindings", "orgroles", "orgusers", "orgconnections", "clusterorgconnections"} {
			crds = append(crds, &apiextensionsv1.CustomResourceDefinition{ObjectMeta: metav1.ObjectMeta{Name: plural + ".rolesync.dev"}})
		}
		// One by one, so that the connection is still at work while its dependants go.
		for _, crd := range crds {
			own.Delete(crd)
			own.AwaitGone(crd)
		}
		Expect(org.Writes()).To(BeEmpty())
		Expect(server.Roles()).To(Equal(roles))
		Expect(server.Users()).To(Equal(users))

		own.RestartManager(func() { Expect(own.InstallCRDs(ctx)).To(Succeed()) })
		rebuilt := org.Reach(org.Backend)
		own.Create(rebuilt.Connection)
		_, binding := support(rebuilt)
		org.AwaitListings(1)
		Expect(org.Writes()).To(BeEmpty())

		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})
})
