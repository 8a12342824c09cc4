//go:build e2e && linux

package e2e

import (
	"context"
	"crypto/x509"
	"encoding/base64"
	"os/exec"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

// method is one way to install Rolesync, with the commands that docs/install.md gives for it.
type method struct {
	namespace                               string
	install, upgrade, undeploy, removeFully func(*cluster)
}

var withInstaller = method{
	namespace:   "rolesync-system",
	install:     func(c *cluster) { c.kubectl("apply", "--server-side", "--filename", dist("install.yaml")) },
	upgrade:     func(c *cluster) { c.administer(makeCommand("deploy", "DIST="+c.Dir)) },
	undeploy:    func(c *cluster) { c.administer(makeCommand("undeploy", "DIST="+c.Dir)) },
	removeFully: func(c *cluster) { c.administer(makeCommand("uninstall", "DIST="+c.Dir)) },
}

var withHelm = method{
	namespace: "access",
	install: func(c *cluster) {
		c.administer(helmRelease("install", packagedChart(), "--create-namespace"))
		c.kubectl("label", "namespace", "access", "pod-security.kubernetes.io/enforce=restricted")
	},
	upgrade: func(c *cluster) {
		c.administer(helmRelease("upgrade", packagedChart(), "--set=podAnnotations.upgraded=yes"))
	},
	undeploy: func(c *cluster) { c.administer(helmRelease("uninstall")) },
	removeFully: func(c *cluster) {
		c.kubectl("delete", "--timeout=5m", "--filename=config/crd/bases")
		c.administer(helmRelease("uninstall"))
	},
}

func helmRelease(verb string, args ...string) *exec.Cmd {
	return helmCommand(append([]string{verb, "rolesync", "--namespace=access"}, args...)...)
}

var _ = DescribeTableSubtree("The life of an install", Label("cluster"), func(m method) {
	var (
		o            *operator
		org          *harness.Org
		role         *v1.OrgRole
		binding      *v1.UserRoleBinding
		metricsToken string
	)
	janeHolds := func() []string { return org.Held("jane.doe") }

	// expectDriftRepaired shows that some replica runs the controllers.
	expectDriftRepaired := func() {
		GinkgoHelper()
		org.Server.SetRoles("jane.doe")
		Eventually(janeHolds).Should(ConsistOf("support_staff"))
		org.AwaitSynced(role, binding)
	}

	BeforeAll(func() {
		o = startCluster().newOperator(m.namespace)
		AddReportEntry("Kubernetes", o.kubectl("version"))
		m.install(o.cluster)
		org, _ = o.NewOpusDNS()
		o.start(org.Namespace)
	})

	It("has pods that the restricted Pod Security profile admits", func(ctx context.Context) {
		replica := &corev1.Pod{ObjectMeta: o.meta("replica"), Spec: o.deployment().Spec.Template.Spec}
		Expect(o.Client.Create(ctx, replica.DeepCopy(), client.DryRunAll)).To(Succeed())
		replica.Spec.SecurityContext.RunAsNonRoot = nil
		Expect(o.Client.Create(ctx, replica, client.DryRunAll)).To(MatchError(ContainSubstring("violates PodSecurity")))
	})

	It("grants, repairs and revokes", func() {
		org.Connect()
		role, binding = org.Role("support-staff", "domains:read"), org.Binding("jane", "jane.doe", "support-staff")
		account, temporary := org.User("sam", "sam.new"), org.Binding("sam", "sam.new", "support-staff")
		org.Create(role, binding, account, temporary)
		org.AwaitSynced(role, binding, account, temporary)
		Expect(janeHolds()).To(ConsistOf("support_staff"))
		Expect(org.Held("sam.new")).To(ConsistOf("support_staff"))
		expectDriftRepaired()

		org.Delete(temporary)
		org.AwaitGone(temporary)
		Expect(org.Held("sam.new")).To(BeEmpty())
		Eventually(org.Events).ShouldNot(BeEmpty())
	})

	// The team stays, so that the upgrade and the uninstall below meet parents and children.
	It("makes and deletes the children of a team", func() {
		expectTeamManaged(org)
	})

	It("leaves labels and annotations to whoever applied them", func() {
		apply := func(metadata string) {
			GinkgoHelper()
			Expect(o.Run(`{"apiVersion": "rolesync.dev/v1", "kind": "OrgRole", "spec": {"permissions": ["dns:read"]},
				"metadata": {"name": "tagged"`+metadata+`}}`, "apply", "--server-side", "--namespace="+org.Name, "--filename=-")).Error().To(Succeed())
		}
		tagged := org.Role("tagged")
		apply(`, "labels": {"team": "web"}, "annotations": {"ticket": "42"}`)
		org.AwaitSynced(tagged)
		apply("")
		org.Refresh(tagged)
		Expect(tagged.Labels).To(BeEmpty())
		Expect(tagged.Annotations).To(BeEmpty())
		org.Delete(tagged)
		org.AwaitGone(tagged)
	})

	It("connects a ClusterOrgConnection", func() {
		shared, _ := o.NewOpusDNS()
		connection := shared.SharedConnection()
		o.Create(shared.Credential, connection)
		o.Await(connection, v1.ReasonConnected)
		o.Delete(connection)
		o.AwaitGone(connection)
	})

	It("serves the webhook from both replicas", func() {
		Expect(o.pods()).To(HaveLen(2))
		for _, p := range o.pods() {
			trust := o.trust("rolesync-webhook")
			Expect(p.review(trust, org.BuiltInBinding("new", "jane.doe", "viewer"))).To(HaveField("Allowed", true))
			Expect(p.review(trust, org.BuiltInBinding("new", "jane.doe", "owner"))).To(HaveField("Result.Message", ContainSubstring("owner")))
		}
	})

	It("gives its metrics only to a holder of the reader role", func() {
		tokenOf := func(name string) string {
			o.kubectl("create", "serviceaccount", name)
			return o.kubectl("create", "token", name)
		}
		o.kubectl("create", "clusterrolebinding", "prometheus", "--clusterrole=rolesync-metrics-reader", "--serviceaccount=default:prometheus")
		metricsToken = tokenOf("prometheus")
		p := o.pods()[0]
		Expect(o.scrape(p, "")).Error().To(MatchError(HavePrefix("401")))
		Expect(o.scrape(p, "made-up")).Error().To(MatchError(HavePrefix("401")))
		Expect(o.scrape(p, tokenOf("bystander"))).Error().To(MatchError(HavePrefix("403")))
		Eventually(o.scrape).WithArguments(p, metricsToken).Should(ContainSubstring("controller_runtime_webhook_requests_total"))
	})

	It("may write no Secret and no webhook configuration but its own", func() {
		Expect(o.managerMay(m.namespace, "update secret/rolesync-webhook-cert --namespace "+m.namespace)).To(BeTrue())
		for _, request := range []string{
			"update secret/other --namespace " + m.namespace,
			"create secrets --namespace " + m.namespace,
			"update secret/rolesync-webhook-cert --namespace " + org.Name,
			"update validatingwebhookconfigurations/other",
			"delete customresourcedefinitions/orgroles.rolesync.dev",
			"create grouprolebindings --namespace " + org.Name,
			"create orgusers --namespace " + org.Name,
			"update orggroups --namespace " + org.Name,
		} {
			Expect(o.managerMay(m.namespace, request)).To(BeFalse(), request)
		}
	})

	It("renews an ageing certificate in both replicas without failing a request", func(ctx context.Context) {
		trust := o.trust("rolesync-webhook")
		old := must(o.pods()[0].servedCertificate(trust))
		requests := []func() error{func() error { return o.Client.Create(ctx, org.Role("load", "domains:read"), client.DryRunAll) }}
		for _, p := range o.pods() {
			requests = append(requests, func() error {
				_, err := p.review(trust, org.BuiltInBinding("load", "jane.doe", "viewer"))
				return err
			})
		}
		underLoad(requests, func() {
			o.ageCertificate()
			for _, p := range o.pods() {
				Eventually(func() (*x509.Certificate, error) { return p.servedCertificate(trust) }).Should(And(
					HaveField("RawSubjectPublicKeyInfo", Not(Equal(old.RawSubjectPublicKeyInfo))),
					HaveField("NotAfter", BeTemporally(">", time.Now().AddDate(0, 11, 0))),
				))
			}
		})
	})

	It("makes a new authority when the Secret is emptied", func() {
		old := o.certificateSecret().Data["ca.crt"]
		o.kubectl("patch", "secret", "rolesync-webhook-cert", "--namespace", m.namespace, "--type=merge", `--patch={"data":null}`)
		Eventually(func() []byte { return o.certificateSecret().Data["ca.crt"] }).ShouldNot(Or(BeEmpty(), Equal(old)))
		for _, p := range o.pods() {
			Eventually(p.servedCertificate).WithArguments(o.trust("rolesync-webhook")).ShouldNot(BeNil())
		}
		Eventually(o.kubectl).WithArguments("get", "validatingwebhookconfigurations", "--output=jsonpath={..caBundle}").
			Should(ContainSubstring(base64.StdEncoding.EncodeToString(o.certificateSecret().Data["ca.crt"])))
		o.awaitAdmission(org.Namespace)
	})

	It("goes on in the other replica when the leader is killed", func() {
		leaders := o.leaders(metricsToken)
		Expect(leaders).To(HaveLen(1))
		o.kill(leaders[0])
		o.awaitAdmission(org.Namespace)
		expectDriftRepaired()
		Expect(o.leaders(metricsToken)).To(HaveExactElements(BeIdenticalTo(o.pods()[0])))
	})

	It("upgrades without a new certificate or a write to the backend", func() {
		certificate, old := o.certificateSecret().Data, o.pods()[0]
		org.Forget()
		m.upgrade(o.cluster)
		o.addPods(1)
		Expect(o.terminate(old)).To(BeZero())
		o.awaitAdmission(org.Namespace)
		org.AwaitListings(2)
		Expect(o.certificateSecret().Data).To(Equal(certificate))
		Expect(org.Writes()).To(BeEmpty())
	})

	It("has been forbidden nothing", func() {
		Expect(o.forbidden(m.namespace)).To(BeEmpty())
	})

	It("admits nothing new while it is down, but lets objects be paused, orphaned and deleted", func(ctx context.Context) {
		spare := org.Role("spare", "domains:read")
		org.Create(spare)
		org.AwaitSynced(spare)
		o.stop()

		unreachable := MatchError(ContainSubstring("failed calling webhook"))
		Expect(o.Client.Create(ctx, org.Role("new", "domains:read"))).To(unreachable)
		for _, patch := range []string{`{"permissions":["dns:manage"]}`, `{"description":"Added."}`, `{"permissions":null,"management":"Observe"}`} {
			Expect(o.Client.Patch(ctx, spare, client.RawPatch(types.MergePatchType, []byte(`{"spec":`+patch+`}`)))).To(unreachable, patch)
		}
		o.Annotate(spare, v1.AnnotationPaused, "true")
		o.Edit(spare, func() { spare.Spec.Suspend, spare.Spec.DeletionPolicy = true, v1.DeletionPolicyOrphan })
		o.Delete(spare)
		o.Edit(spare, func() { spare.Spec.Description, spare.Finalizers = "Going.", nil })
		o.AwaitGone(spare)
		o.start(org.Namespace)
	})

	It("keeps the CRDs, the objects and its namespace when it is undeployed, and carries on when it is back", func() {
		bystander := &corev1.Secret{ObjectMeta: o.meta("credential")}
		o.Create(bystander)
		org.AwaitListings(1)
		org.Forget()

		m.undeploy(o.cluster)
		o.AwaitGone(&appsv1.Deployment{ObjectMeta: o.meta("rolesync-manager")})
		o.stop()
		Expect(o.kubectl("get", "validatingwebhookconfigurations,clusterroles,clusterrolebindings", "--output=name")).NotTo(ContainSubstring("rolesync"))
		for _, kept := range []client.Object{role, binding, org.Connection, bystander, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: m.namespace}}} {
			o.Refresh(kept)
			Expect(kept.GetDeletionTimestamp()).To(BeNil())
		}

		m.install(o.cluster)
		o.start(org.Namespace)
		org.AwaitListings(2)
		org.AwaitSynced(role, binding)
		Expect(org.Writes()).To(BeEmpty())
	})

	It("is removed in full, CRDs first, without revoking anything", func() {
		m.removeFully(o.cluster)
		o.stop()
		Expect(o.kubectl("get", "customresourcedefinitions,deployments", "--all-namespaces", "--output=name")).To(BeEmpty())
		Expect(org.Writes()).To(BeEmpty())
		Expect(janeHolds()).To(ConsistOf("support_staff"))
		Expect(org.Held("dev")).To(ConsistOf("on_call"))
	})
},
	Entry("from the installer", Ordered, withInstaller),
	Entry("from the chart", Ordered, withHelm),
)
