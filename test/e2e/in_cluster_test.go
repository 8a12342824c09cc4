//go:build e2e && linux

package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

func readyReason(object *unstructured.Unstructured) any {
	conditions, _, _ := unstructured.NestedSlice(object.Object, "status", "conditions")
	for _, condition := range conditions {
		if fields := condition.(map[string]any); fields["type"] == v1.ConditionReady {
			return fields["reason"]
		}
	}
	return nil
}

var _ = Describe("Two containers, on the objects of the release d6ad8f0", Ordered, Label("cluster"), func() {
	var (
		o        *operator
		platform *harness.Namespace
		served   *harness.Backend
		recorded []unstructured.Unstructured
	)

	// expectUndisturbed shows that some replica runs the controllers, and finds nothing to change.
	expectUndisturbed := func() {
		GinkgoHelper()
		served.AwaitListings(4) // Two of each connection.
		for _, object := range recorded {
			want := readyReason(&object)
			if object.GetKind() == v1.KindOrgConnection {
				// That release did not say on the connection that its brake held a binding.
				want = v1.ReasonRevocationHeld
			}
			Eventually(func() any {
				now := object.DeepCopy()
				o.Refresh(now)
				return readyReason(now)
			}).Should(Equal(want), object.GetName())
		}
		Expect(served.Writes()).To(BeEmpty())
	}

	BeforeAll(func() {
		o = startCluster().newOperator(withInstaller.namespace)
		release := harness.ReadRecording(filepath.Join(checkout, "test", "integration", "testdata", "release-d6ad8f0"))
		served, platform = harness.Serve(v1.BackendOpusDNS, release.Sandbox()), &harness.Namespace{Cluster: o.Cluster, Name: "platform"}

		// The objects come before the webhook, which would refuse them while no replica is up.
		Expect(o.InstallCRDs(context.Background())).To(Succeed())
		o.Create(platform.Object(), platform.Secret("credential", served.Server.Secret()), platform.Secret("shared-credential", served.Server.Secret()),
			&corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: "web", Labels: map[string]string{"team": "web"}}})
		recorded = release.Objects(served.URL)
		for _, object := range recorded {
			o.Restore(&object)
		}
		withInstaller.install(o.cluster)
		o.start(platform)
		Expect(o.pods()).To(HaveLen(2))
	})

	It("run as PID 1 and the image's user, with no capabilities, no kubeconfig and nowhere to write", func() {
		for _, p := range o.pods() {
			proc := func(name string) string { return fmt.Sprintf("/proc/%d/%s", p.pid, name) }
			read := func(name string) string { return string(must(os.ReadFile(proc(name)))) }
			Expect(read("cmdline")).To(HavePrefix("/manager\x00"))
			Expect(read("status")).To(And(MatchRegexp(`(?m)^NSpid:.*\t1$`), MatchRegexp(`(?m)^CapPrm:\t0+$`), ContainSubstring("NoNewPrivs:\t1")))
			Expect([]string{read("uid_map"), read("gid_map")}).To(HaveEach(MatchRegexp(`^ *65532 +\d+ +1\n$`)))
			Expect(read("environ")).NotTo(Or(ContainSubstring("KUBECONFIG="), ContainSubstring("HOME=")))
			Expect(os.ReadDir(proc("root"))).To(HaveEach(HaveField("Name()", BeElementOf("manager", "etc", "certs", "var", "proc", "dev"))))
			for _, dir := range []string{"", "/certs", serviceAccountPath} {
				Expect(os.WriteFile(proc("root"+dir+"/new"), nil, 0o600)).To(MatchError(syscall.EROFS))
			}
		}
	})

	// The manager reads its token about once a minute, so the wait for that overlaps the next spec.
	var firstTokens []string
	It("keep the meaning of every object, and write nothing to the backend", func() {
		for _, p := range o.pods() {
			firstTokens = append(firstTokens, p.account.tokenID)
			p.account.issueToken()
		}
		expectUndisturbed()
	})

	It("change over to a token that is replaced while they run", func() {
		o.kubectl("create", "serviceaccount", "prometheus")
		o.kubectl("create", "clusterrolebinding", "prometheus", "--clusterrole=rolesync-metrics-reader", "--serviceaccount=default:prometheus")
		// A watch is authenticated once, and logged again when it ends.
		tokensSince := func(first int, part string) (tokens []string) {
			for _, request := range o.managerRequests(o.namespace)[first:] {
				if request.Verb != "watch" && strings.Contains(request.RequestURI, part) {
					tokens = append(tokens, request.User.Extra[tokenIDKey]...)
				}
			}
			return slices.Compact(slices.Sorted(slices.Values(tokens)))
		}
		Expect(tokensSince(0, "/leases")).To(ContainElements(firstTokens))
		present := []string{o.pods()[0].account.tokenID, o.pods()[1].account.tokenID}
		Eventually(tokensSince).WithArguments(0, "/leases").WithPolling(time.Second).Should(ContainElements(present))

		// The lease, the controllers and the metrics each have a client that reads the token by itself.
		Eventually(func(g Gomega) {
			first := len(o.managerRequests(o.namespace))
			// Repairing a hand edit makes the manager write to the API server.
			served.Server.SetRoles("dev")
			Eventually(served.Held).WithArguments("dev").Should(ConsistOf("domain_manager"))
			Expect(o.leaders(o.kubectl("create", "token", "prometheus"))).To(HaveLen(1))
			for _, part := range []string{"/leases", "/status", "/tokenreviews"} {
				Eventually(tokensSince).WithArguments(first, part).ShouldNot(BeEmpty(), part)
			}
			g.Expect(tokensSince(first, "")).To(ConsistOf(present))
		}).Should(Succeed())
		o.AwaitSynced(&v1.UserRoleBinding{ObjectMeta: platform.Meta("dev-on-call")})
	})

	It("are replaced one by one, without a failed admission or a write to the backend", func(ctx context.Context) {
		served.Forget()
		certificate := o.certificateSecret().Data
		withInstaller.upgrade(o.cluster)
		Expect(o.deployment().Spec.Strategy.RollingUpdate.MaxUnavailable.IntValue()).To(BeZero())
		admit := func() error { return o.Client.Create(ctx, platform.Role("load", "domains:read"), client.DryRunAll) }
		underLoad([]func() error{admit}, func() {
			for _, old := range o.pods() {
				o.addPods(1)
				Expect(o.terminate(old)).To(BeZero())
			}
		})
		expectUndisturbed()
		Expect(o.certificateSecret().Data).To(Equal(certificate))
	})

	It("finish the revocation that the release had held, and grant anew", func() {
		held, granted := &v1.UserRoleBinding{ObjectMeta: platform.Meta("lee-viewer")}, platform.BuiltInBinding("sam", "sam.lee", "viewer")
		Expect(served.Held("lee.leaver")).To(ConsistOf("viewer"))
		o.Annotate(&v1.OrgConnection{ObjectMeta: platform.Meta("default")}, v1.AnnotationAllowRevocations, "meant")
		o.Create(granted)
		o.AwaitGone(held)
		o.AwaitSynced(granted)
		Expect(served.Held("lee.leaver")).To(BeEmpty())
		Expect(served.Held("sam.lee")).To(ConsistOf("viewer"))
		Expect(o.forbidden(o.namespace)).To(BeEmpty())
	})
})
