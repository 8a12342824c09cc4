package local

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	authenticationv1 "k8s.io/api/authentication/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/clientcmd"
)

func newStack(dir string) *Stack {
	GinkgoHelper()
	stack, err := New(dir)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(stack.Down)
	return stack
}

var _ = Describe("A new stack", func() {
	It("keeps other stacks off its ports until it is down", func() {
		stack := newStack(GinkgoT().TempDir())
		rival := ports{first: stack.ports.first}
		DeferCleanup(rival.release)

		Expect(rival.tryClaim()).To(BeFalse())
		Expect(stack.Down()).To(Succeed())
		Expect(rival.tryClaim()).To(BeTrue())
	})

	It("removes no file but its own", func() {
		notes := filepath.Join(GinkgoT().TempDir(), "notes")
		Expect(os.WriteFile(notes, nil, 0o600)).To(Succeed())

		Expect(newStack(filepath.Dir(notes)).Down()).To(Succeed())

		Expect(filepath.Glob(filepath.Join(filepath.Dir(notes), "*"))).To(ConsistOf(notes))
	})
})

var _ = Describe("A running stack", Ordered, func() {
	var stack *Stack

	kubectl := func(ctx context.Context, line string) (string, error) {
		return stack.kubectl(ctx, nil, strings.Fields(line)...)
	}

	BeforeAll(func(ctx SpecContext) {
		stack = newStack(filepath.Join(GinkgoT().TempDir(), "run"))
		Expect(stack.StartCluster(ctx)).To(Succeed())
	})

	DescribeTable("has installed just what the kustomization lists",
		func(ctx SpecContext, kustomization, kinds string) {
			listed, err := kubectl(ctx, "get --output=name --kustomize="+kustomization)
			Expect(err).NotTo(HaveOccurred())
			installed, err := kubectl(ctx, "get --output=name --all-namespaces "+kinds)
			Expect(err).NotTo(HaveOccurred())

			ours := slices.DeleteFunc(strings.Fields(installed), func(name string) bool { return !strings.Contains(name, "rolesync") })
			Expect(ours).To(ConsistOf(strings.Fields(listed)))
		},
		Entry("of CRDs", "config/crd", "crds"),
		Entry("of RBAC", "config/rbac", "serviceaccounts,roles,rolebindings,clusterroles,clusterrolebindings"),
	)

	It("lets an editor manage roles, bindings and users, and only read connections", func(ctx SpecContext) {
		Expect(kubectl(ctx, "create rolebinding editor --clusterrole=rolesync-editor --user=editor")).Error().NotTo(HaveOccurred())
		Expect(kubectl(ctx, "create rolebinding viewer --clusterrole=rolesync-viewer --user=viewer")).Error().NotTo(HaveOccurred())
		can := func(question string) string {
			answer, _ := stack.KubectlCommand(ctx, strings.Fields("auth can-i "+question)...).Output()
			return strings.TrimSpace(string(answer))
		}

		Eventually(can).WithArguments("list orgroles --as=viewer").Should(Equal("yes"))
		Expect(can("create orgroles --as=viewer")).To(Equal("no"))
		for _, resource := range []string{"orgroles", "userrolebindings", "orgusers"} {
			Expect(can("create "+resource+" --as=editor")).To(Equal("yes"), resource)
		}
		Expect(can("patch orgroles --subresource=status --as=editor")).To(Equal("no"))
		Expect(can("get orgconnections --as=editor")).To(Equal("yes"))
		Expect(can("patch orgconnections --as=editor")).To(Equal("no"))
	})

	It("finishes a foreground deletion and a namespace's", func(ctx SpecContext) {
		for _, line := range []string{
			"create namespace doomed",
			"create configmap first --namespace=doomed",
			"create configmap second --namespace=doomed",
			"delete configmap first --namespace=doomed --cascade=foreground --timeout=2m",
			"delete namespace doomed --timeout=2m",
		} {
			Expect(kubectl(ctx, line)).Error().NotTo(HaveOccurred())
		}
	})

	It("runs the manager under its service account, with webhooks that come and go", func(ctx SpecContext) {
		Expect(stack.StartManager(ctx)).To(Succeed())
		config, err := clientcmd.BuildConfigFromFlags("", stack.credentials.path("manager.kubeconfig"))
		Expect(err).NotTo(HaveOccurred())
		review, err := kubernetes.NewForConfigOrDie(config).AuthenticationV1().SelfSubjectReviews().
			Create(ctx, &authenticationv1.SelfSubjectReview{}, metav1.CreateOptions{})
		Expect(err).NotTo(HaveOccurred())
		Expect(review.Status.UserInfo.Username).To(Equal("system:serviceaccount:rolesync-system:rolesync-manager"))

		const createRole = "create --dry-run=server --filename=config/samples/orgrole.yaml"
		Expect(kubectl(ctx, createRole)).To(ContainSubstring("created"))
		Expect(stack.StopManager()).To(Succeed())
		Expect(kubectl(ctx, createRole)).Error().To(MatchError(ContainSubstring("failed calling webhook")))
		Expect(stack.RemoveWebhooks(ctx)).To(Succeed())
		Expect(kubectl(ctx, createRole)).To(ContainSubstring("created"))
	})

	It("keeps its objects when the API server restarts", func(ctx SpecContext) {
		Expect(kubectl(ctx, "create configmap kept")).Error().NotTo(HaveOccurred())
		before := stack.apiServer.pid()

		Expect(stack.RestartAPIServer(ctx)).To(Succeed())

		Expect(stack.apiServer.pid()).NotTo(Equal(before))
		Expect(kubectl(ctx, "get configmap kept")).To(ContainSubstring("kept"))
	})

	It("is joined by another program, which starts only what is missing and can take it down", func(ctx SpecContext) {
		apiServer := stack.apiServer.pid()
		Expect(stack.controllers.kill()).To(Succeed())
		joined := newStack(stack.dir)

		Expect(joined.StartCluster(ctx)).To(Succeed())
		Expect(stack.apiServer.pid()).To(Equal(apiServer))
		Expect(stack.controllers.running()).To(BeTrue())

		Expect(joined.Down()).To(Succeed())
		Expect(stack.dir).NotTo(BeAnExistingFile())
		Expect(kubernetes.NewForConfigOrDie(stack.AdminConfig()).ServerVersion()).Error().
			To(MatchError(ContainSubstring("connection refused")))
	})
})
