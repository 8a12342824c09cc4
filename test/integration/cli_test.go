package integration

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/cli"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

type pluginResult struct {
	Status   int
	Out, Err string
}

// runPlugin runs in the organization's namespace, with its credential in the environment.
func runPlugin(org *harness.Org, input string, args ...string) pluginResult {
	secret := org.Server.Secret()
	environment := map[string]string{
		"ROLESYNC_API_KEY": secret["apiKey"], "ROLESYNC_USERNAME": secret["username"], "ROLESYNC_PASSWORD": secret["password"],
	}
	var out, errs strings.Builder
	status := cli.Run(context.Background(), append(args, "--kubeconfig", org.Kubeconfig(), "--namespace", org.Name), cli.Program{
		Drivers: registry.Drivers(), In: strings.NewReader(input), Out: &out, Err: &errs,
		Getenv: func(name string) string { return environment[name] },
	})
	return pluginResult{Status: status, Out: out.String(), Err: errs.String()}
}

func pluginPlan(org *harness.Org, input string, flags ...string) (planned preview.Preview) {
	GinkgoHelper()
	r := runPlugin(org, input, append([]string{"plan", "-f", "-", "-o", "json"}, flags...)...)
	Expect(r.Status).To(BeElementOf(0, 1), r.Err)
	Expect(json.Unmarshal([]byte(r.Out), &planned)).To(Succeed())
	return planned
}

func pluginInput(objects ...plan.Object) string {
	GinkgoHelper()
	content, err := manifest.Marshal(objects...)
	Expect(err).NotTo(HaveOccurred())
	return string(content)
}

var _ = Describe("The plugin with a cluster", Label("cli"), func() {
	var (
		org     *harness.Org
		role    *v1.OrgRole
		binding *v1.UserRoleBinding
		// The manifests are those of the role alone, and of both.
		withoutBinding, withBinding string
	)
	BeforeEach(func() {
		org, _ = cluster.NewOpusDNS()
		role, binding = org.Role("support", "dns:read"), org.Binding("jane", "jane.doe", "support")
		withoutBinding, withBinding = pluginInput(role), pluginInput(role, binding)
		org.Connect().Create(role, binding)
		org.AwaitSynced(role, binding)
		org.Forget()
	})

	It("traces a permission to its binding, and plans that binding's deletion only when asked", func() {
		Expect(runPlugin(org, "", "can", "jane.doe", "dns:read").Out).To(ContainSubstring("(binding " + org.Name + "/jane)"))
		Expect(runPlugin(org, withoutBinding, "plan", "-f", "-")).To(Equal(pluginResult{Out: "No changes.\n"}))
		Expect(pluginPlan(org, withoutBinding, "--prune").People).To(HaveExactElements(HaveField("Lost", []string{"dns:read"})))
		Expect(org.Writes()).To(BeEmpty())
	})

	It("keeps a pause that was set by hand in its plan", func() {
		org.Annotate(role, v1.AnnotationPaused, "true")
		planned := pluginPlan(org, strings.Replace(withBinding, "dns:read", "dns:manage", 1))
		Expect(planned.Writes).To(BeEmpty())
		Expect(planned.Refused).To(HaveExactElements(HaveField("Message", ContainSubstring("paused")), HaveField("Reason", v1.ReasonRoleNotReady)))
	})

	It("exports temporary access with its end, and plans the loss of that end", func() {
		end := metav1.NewTime(time.Date(2090, time.January, 1, 0, 0, 0, 0, time.UTC))
		org.Edit(binding, func() { binding.Spec.ExpiresAt = &end })
		org.AwaitSynced(binding)
		exported := runPlugin(org, "", "export").Out
		Expect(strings.Count(exported, `expiresAt: "2090-01-01T00:00:00Z"`)).To(Equal(1), exported)
		Expect(pluginPlan(org, exported).Temporary).To(BeEmpty())
		Expect(pluginPlan(org, withBinding).Temporary).To(Equal([]preview.ExpiryChange{{
			User: "jane.doe", Before: []dryrun.Expiry{{Role: "support", Until: end.Time}}, After: []dryrun.Expiry{{Role: "support"}},
		}}))
	})

	It("exports the role that follows a temporary one, and no grant that waits to be revoked", func() {
		temporary, leaver := org.BuiltInBinding("incident", "jane.doe", "viewer"), org.BuiltInBinding("sam", "sam.lee", "viewer")
		temporary.Spec.ExpiresAt = new(metav1.NewTime(time.Date(2090, time.January, 1, 0, 0, 0, 0, time.UTC)))
		org.Create(temporary, leaver)
		org.AwaitSynced(temporary, leaver)
		org.Await(binding, v1.ReasonOverridden)
		org.Annotate(leaver, v1.AnnotationPaused, "true")
		org.Delete(leaver)
		org.Await(leaver, v1.ReasonNotRevoked)

		exported := runPlugin(org, "", "export")
		Expect(exported.Out).To(And(ContainSubstring("name: jane\n"), ContainSubstring("name: incident\n"), Not(ContainSubstring("sam.lee"))))
		Expect(exported.Err).To(ContainSubstring(`to "sam.lee" is left out: its binding has yet to revoke it`))
		Expect(pluginPlan(org, exported.Out, "--prune")).To(And(HaveField("Temporary", BeEmpty()), HaveField("People", BeEmpty())))
	})

	It("plans with a namespace's labels as an apply would leave them", func() {
		namespace := func(labels string) string {
			return fmt.Sprintf("---\n{apiVersion: v1, kind: Namespace, metadata: {name: %s, labels: {%s}}}\n", org.Name, labels)
		}
		Expect(org.Run("", "label", "namespace", org.Name, "by-hand=yes")).Error().NotTo(HaveOccurred())
		Expect(org.Apply(namespace("in-git: 'yes'"))).Error().NotTo(HaveOccurred())
		shared := org.SharedConnection(v1.Tenant{
			NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{"by-hand": "yes", "in-git": "yes"}},
			BuiltInRoles:      []string{"viewer"}, Usernames: []string{"dev"},
		})
		org.Create(shared)
		org.Await(shared, v1.ReasonConnected)
		dev := org.BuiltInBinding("dev", "dev", "viewer")
		dev.Spec.ConnectionRef = v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: shared.Name}

		Expect(pluginPlan(org, pluginInput(dev)+namespace("in-git: 'yes'")).People).To(HaveExactElements(HaveField("User", "dev")))
		Expect(pluginPlan(org, pluginInput(dev)+namespace("")).Refused).To(HaveExactElements(HaveField("Reason", v1.ReasonNotAllowed)))
	})

	It("shows what is not Ready, with its fix", func() {
		ghost := org.Binding("ghost", "nobody", "support")
		org.Create(ghost)
		org.Await(ghost, v1.ReasonUserNotFound)
		Expect(runPlugin(org, "", "status").Out).To(And(
			MatchRegexp(`OrgConnection %s/default +OpusDNS +Manage +True +Connected +5`, org.Name),
			ContainSubstring("or create the account\n  UserRoleBinding %s/ghost\n", org.Name),
			Not(ContainSubstring(org.Name+"/jane"))))
	})

	It("sends a Secret's credential to no other address than its connection's", func() {
		decoy := harness.Serve(v1.BackendOpusDNS, opusdns.New())
		Expect(runPlugin(org, "", "report", "--url", decoy.URL).Err).To(ContainSubstring("--url needs --backend"))

		moved := &v1.OrgConnection{ObjectMeta: org.Meta("default"), Spec: org.Connection.Spec}
		moved.Spec.URL = decoy.URL
		Expect(pluginPlan(org, pluginInput(moved)).Warnings).To(ContainElement(ContainSubstring("gets another url")))

		org.Edit(org.Connection, func() { org.Connection.Spec.URL = decoy.URL })
		Expect(runPlugin(org, "", "report").Err).To(ContainSubstring("is pinned to"))
		Expect(decoy.Server.Traffic().Counts()).To(BeZero())
	})
})
