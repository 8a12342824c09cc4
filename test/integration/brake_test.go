package integration

import (
	"context"
	"fmt"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("A brake of 2 among 5 people", func() {
	var org *harness.Org
	BeforeEach(func() {
		org, _ = cluster.NewOpusDNS()
		org.Connection.Spec.MaxRevocations = new(int32(2))
	})

	It("holds a prune of OrgUsers, says so on the connection, and lets go for the annotation", Label("guardrails"), func() {
		org.Connect()
		others := org.Server.Users()
		accounts := make([]harness.Object, 5)
		for i := range accounts {
			name := fmt.Sprintf("staff%d", i)
			account := org.User(name, name)
			account.Spec.DeletionPolicy = v1.DeletionPolicyDelete
			org.Create(account)
			accounts[i] = account
		}
		org.AwaitSynced(accounts...)
		left := func() []v1.OrgUser {
			var list v1.OrgUserList
			Expect(org.Client.List(context.Background(), &list, client.InNamespace(org.Name))).To(Succeed())
			return list.Items
		}

		Expect(org.Client.DeleteAllOf(context.Background(), &v1.OrgUser{}, client.InNamespace(org.Name))).To(Succeed())
		org.Await(org.Connection, v1.ReasonRevocationHeld, "objects that are held: 3")
		Eventually(left).Should(HaveLen(3))
		for _, account := range left() {
			org.Await(&account, v1.ReasonRevocationHeld, "still exists", v1.AnnotationAllowRevocations)
		}
		org.AwaitListings(1)
		Expect(org.Server.Users()).To(HaveLen(len(others) + 3))

		org.Annotate(org.Connection, v1.AnnotationAllowRevocations, "today")
		Eventually(left).Should(BeEmpty())
		Expect(org.Server.Users()).To(Equal(others))
		org.Await(org.Connection, v1.ReasonConnected)
	})

	It("shows in the plugin's plan what it would hold", Label("cli"), func() {
		var inGit []plan.Object
		for _, name := range addUsers(org, "staff%d", 5) {
			binding := org.BuiltInBinding(name, "", "viewer")
			binding.Spec.User.Email = name + "@example.com"
			binding.Spec.ExpiresAt = new(metav1.NewTime(time.Date(2090, time.January, 1, 0, 0, 0, 0, time.UTC)))
			inGit = append(inGit, binding)
		}
		manifests := pluginInput(inGit...)
		Expect(org.Connect().Apply(manifests)).Error().NotTo(HaveOccurred())
		Eventually(brakeReasons).WithArguments(org).Should(And(HaveLen(5), HaveEach(v1.ReasonSynced)))

		for accident, input := range map[string]string{
			"a prune":                pluginInput(org.ObservedRole("viewer")),
			"a mistyped mail domain": strings.ReplaceAll(manifests, "@example.com", "@example.con"),
			"a mistyped year":        strings.ReplaceAll(manifests, "2090-", "2009-"),
		} {
			By(accident)
			planned := pluginPlan(org, input, "--prune")
			Expect(planned.People).To(And(HaveLen(2), HaveEach(HaveField("RolesAfter", BeEmpty()))))
			var held []preview.Refusal
			Expect(planned.Refused).To(ContainElement(HaveField("Reason", v1.ReasonRevocationHeld), &held))
			heldBinding := HaveField("Message", ContainSubstring(`still holds role "viewer"`))
			Expect(held).To(ConsistOf(heldBinding, heldBinding, heldBinding, HaveField("Message", ContainSubstring("objects that are held: 3"))))
		}
	})
})
