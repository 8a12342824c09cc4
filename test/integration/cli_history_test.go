package integration

import (
	"encoding/json"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	rbacv1 "k8s.io/api/rbac/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/past"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("The plugin's history", Label("cli"), func() {
	allow := func(namespace *harness.Namespace, user, clusterRole string) {
		namespace.Create(&rbacv1.RoleBinding{
			ObjectMeta: namespace.Meta(clusterRole), Subjects: []rbacv1.Subject{{Kind: rbacv1.UserKind, Name: user}},
			RoleRef: rbacv1.RoleRef{Kind: "ClusterRole", Name: clusterRole},
		})
	}

	It("tells an auditor who had a permission and why, also once the connection is gone", func() {
		org, _ := cluster.NewOpusDNS()
		allow(org.Namespace, org.Name, "rolesync-auditor")
		audit := func(args ...string) pluginResult { return runPlugin(org, "", append(args, "--as", org.Name)...) }
		changes := func(g Gomega) []past.Change {
			var timeline past.Timeline
			r := audit("history", "jane.doe", "-o", "json")
			g.Expect(json.Unmarshal([]byte(r.Out), &timeline)).To(Succeed(), r.Err)
			return timeline.Changes
		}
		role, binding := org.Role("oncall", "dns:delete"), org.Binding("jane", "jane.doe", "oncall")
		binding.Spec.Reason = "INC-42"
		org.Connect()
		Eventually(changes).Should(BeEmpty())
		org.Create(role, binding)
		org.AwaitSynced(role, binding)
		org.Server.SetRoles("jane.doe", "viewer")
		Eventually(changes).Should(HaveLen(3))
		org.Delete(binding, role)
		org.AwaitGone(binding, role)
		org.Delete(org.Connection)
		org.AwaitGone(org.Connection)

		recorded := changes(Default)
		Expect(recorded).To(HaveExactElements(
			HaveField("Cause", v1.CauseApplied), HaveField("Cause", v1.CauseHandEdit), HaveField("Cause", v1.CauseDriftRepaired), HaveField("Cause", v1.CauseDeleted)))
		canAt := func(change past.Change) pluginResult {
			return audit("can", "jane.doe", "dns:delete", "--at", history.Timestamp(change.Time))
		}
		Expect(canAt(recorded[0]).Out).To(MatchRegexp(`^yes: (?s:.*)by UserRoleBinding %s/jane, author .*; reason: INC-42`, org.Name))
		Expect(canAt(recorded[1])).To(HaveField("Status", 1))
		Expect(canAt(recorded[3])).To(HaveField("Status", 1))
		Expect(audit("who-can", "dns:delete", "--at", "1d")).To(And(HaveField("Status", 2), HaveField("Err", ContainSubstring("the records begin at"))))
	})

	It("keeps a shared connection's history from its tenants", func() {
		t, _ := newWebTenancy()
		t.connect().sync(t.BuiltInBinding("ann", "web-ann", "viewer"))
		read := func(flags ...string) pluginResult {
			return runPlugin(&harness.Org{Namespace: t.Namespace, Backend: t.Backend}, "", append([]string{"history", "web-ann"}, flags...)...)
		}
		Eventually(read).Should(HaveField("Out", ContainSubstring("UserRoleBinding %s/ann", t.Name)))

		allow(t.Namespace, t.Name, "rolesync-editor")
		allow(t.Namespace, t.Name, "rolesync-auditor")
		Eventually(read).WithArguments("--as", t.Name).Should(HaveField("Err", ContainSubstring("has no connection and no history")))
		for _, flags := range [][]string{{"-A"}, {"--connection", "ClusterOrgConnection/" + t.connection.Name}} {
			Expect(read(append(flags, "--as", t.Name)...)).To(And(HaveField("Status", 2), HaveField("Out", "")))
		}
		_, err := cluster.Run("", "get", "accesslogs", "--namespace", t.connection.Spec.SecretRef.Namespace, "--as", t.Name)
		Expect(err).To(HaveOccurred())
	})
})
