package integration

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
)

var _ = It("The plugin exports scopes, and makes none permanent that is temporary, ending or blocked", Label("cli"), func() {
	org, server := newPowerDNSAdminOrg(powerdnsadmin.Release061)
	server.PutZone("acme.test", "acme")
	server.PutZone("direct.test", "")
	server.SetScopes("dev", "account:acme")
	user := func(name, username string, scopes ...string) *v1.UserRoleBinding {
		binding := org.BuiltInBinding(name, username, "User")
		binding.Spec.Scopes = scopes
		return binding
	}
	standing, leaver := user("jane.doe", "jane.doe", "account:acme"), user("sam", "sam.lee", "zone:direct.test")
	incident := user("incident", "jane.doe", "account:acme", "zone:direct.test")
	incident.Spec.ExpiresAt = new(metav1.NewTime(time.Date(2090, time.January, 1, 0, 0, 0, 0, time.UTC)))
	org.Connect().Create(standing, incident, leaver)
	org.AwaitSynced(incident, leaver)
	org.Await(standing, v1.ReasonOverridden)
	org.Annotate(leaver, v1.AnnotationPaused, "true")
	org.Delete(leaver)
	org.Await(leaver, v1.ReasonNotRevoked)
	org.Forget()

	exported := runPlugin(org, "", "export")
	Expect(exported.Err).To(ContainSubstring(`to "sam.lee" is left out: a binding has yet to remove scope "zone:direct.test"`))
	set, err := manifest.Parse("", []byte(exported.Out), org.Name)
	Expect(err).NotTo(HaveOccurred())
	Expect(set.Objects()).To(ContainElements(
		And(HaveField("Name", "dev"), HaveField("Spec.Scopes", ConsistOf("account:acme"))),
		And(HaveField("Name", "jane.doe"), HaveField("Spec.Scopes", ConsistOf("account:acme")), HaveField("Spec.ExpiresAt", BeNil())),
		And(HaveField("Name", "incident"), HaveField("Spec.Scopes", HaveLen(2)), HaveField("Spec.ExpiresAt", Not(BeNil()))),
	), exported.Out)
	Expect(pluginPlan(org, exported.Out, "--prune")).To(And(HaveField("Temporary", BeEmpty()), HaveField("Writes", BeEmpty())))

	Expect(org.Apply(exported.Out)).Error().NotTo(HaveOccurred())
	Eventually(func() map[string]string { return pluginVerdicts(org) }).Should(HaveLen(1), "only the paused deletion is not Ready")
	Expect(org.Writes()).To(BeEmpty())

	org.Edit(org.Connection, func() { org.Connection.Spec.Suspend = true })
	org.Await(org.Connection, v1.ReasonConnected)
	block := &v1.UserBlock{ObjectMeta: org.Meta("dev"), Spec: v1.UserBlockSpec{Users: []v1.UserSelector{{Username: "dev"}}}}
	org.Create(block)
	org.Await(block, v1.ReasonNotRevoked)
	Expect(runPlugin(org, "", "export")).To(And(
		HaveField("Out", Not(ContainSubstring("username: dev"))), HaveField("Err", ContainSubstring(`to "dev" is left out`))))
})
