package integration

import (
	"os"
	"regexp"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
)

var _ = Describe("The README's manifests, applied server-side", Label("core"), func() {
	var (
		org     *harness.Org
		git     string
		binding *v1.UserRoleBinding
	)
	kubectl := func(input string, args ...string) string {
		GinkgoHelper()
		output, err := org.Run(input, append(args, "--namespace", org.Name)...)
		Expect(err).NotTo(HaveOccurred(), output)
		return output
	}
	applyGit := func() {
		GinkgoHelper()
		kubectl(git, "apply", "--server-side", "--force-conflicts", "--filename=-")
		org.AwaitSynced(binding)
	}
	BeforeEach(func() {
		readme, err := os.ReadFile("../../README.md")
		Expect(err).NotTo(HaveOccurred())
		git = string(regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(readme)[1])

		var server *opusdns.Server
		org, server = cluster.NewOpusDNS()
		server.SetBehavior(opusdns.Behavior{KeysManageAdmin: true})
		binding = org.Connect().Binding("jane-support", "", "")
		applyGit()
	})

	It("win over a patch that sets fields which they leave out", func() {
		kubectl("", "patch", "userrolebinding", binding.Name, "--type=merge", "--patch",
			`{"spec": {"roleRef": {"kind": "BuiltInRole", "name": "admin"}, "user": {"username": null, "email": "jane.doe@example.com"}}}`)
		org.AwaitSynced(binding)
		Expect(org.Held("jane.doe")).To(ConsistOf("admin"))

		applyGit()
		Expect(binding.Spec.RoleRef).To(Equal(v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: "support-staff"}))
		Expect(org.Held("jane.doe")).To(ConsistOf("support_staff"))
	})

	It("get a warning from a replace that cuts a deletion short, and its advice ends the access", func() {
		org.Annotate(binding, v1.AnnotationPaused, "true")
		org.Delete(binding)
		org.Await(binding, v1.ReasonNotRevoked)
		Expect(kubectl(git, "replace", "--filename=-")).To(ContainSubstring(
			`Warning: this removes Rolesync's finalizer, so the object goes before its deletion is done: "jane.doe" may still hold role "support_staff"`))
		org.AwaitGone(binding)

		binding = org.Binding(binding.Name, "", "")
		applyGit()
		org.Delete(binding)
		org.AwaitGone(binding)
		Expect(org.Held("jane.doe")).To(BeEmpty())
	})
})
