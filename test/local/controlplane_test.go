package local

import (
	"os"
	"os/exec"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("The control plane", func() {
	const program = `package main; func main() { print("built") }`

	write := func(path, content string) {
		GinkgoHelper()
		Expect(os.MkdirAll(filepath.Dir(path), 0o700)).To(Succeed())
		Expect(os.WriteFile(path, []byte(content), 0o600)).To(Succeed())
	}
	inNewClone := func(version, source string) controlPlane {
		GinkgoHelper()
		checkout := GinkgoT().TempDir()
		module := filepath.Join(checkout, controlPlaneModule)
		write(filepath.Join(module, "go.mod"),
			"module example.test/plane\ngo 1.26.0\nrequire k8s.io/kubernetes "+version+"\nreplace k8s.io/kubernetes => ./stub\n")
		write(filepath.Join(module, "stub", "go.mod"), "module k8s.io/kubernetes\ngo 1.26.0\n")
		write(filepath.Join(module, "kube-controllers", "main.go"), source)
		plane, err := locateControlPlane(checkout)
		Expect(err).NotTo(HaveOccurred())
		return plane
	}

	It("is cached in one place for equal clones, and apart for another version or source", func() {
		cache := inNewClone("v1.37.2", program).cache

		Expect(inNewClone("v1.37.2", program).cache).To(Equal(cache))
		Expect(inNewClone("v1.37.3", program).cache).NotTo(Equal(cache))
		Expect(inNewClone("v1.37.2", program+"\n// edited").cache).NotTo(Equal(cache))
	})

	Context("from KUBEBUILDER_ASSETS", func() {
		var assets string

		BeforeEach(func() {
			assets = GinkgoT().TempDir()
			for _, name := range []string{"etcd", "kube-apiserver", "kubectl"} {
				write(filepath.Join(assets, name), "")
			}
			GinkgoT().Setenv(assetsVariable, assets)
		})

		withEmptyCache := func(source string) controlPlane {
			plane := inNewClone("v1.37.2", source)
			plane.cache = GinkgoT().TempDir()
			plane.controllers.path = filepath.Join(plane.cache, "kube-controllers")
			return plane
		}

		It("needs no build when kube-controller-manager is there too", func() {
			write(filepath.Join(assets, "kube-controller-manager"), "")

			plane := inNewClone("v1.37.2", program)

			Expect(plane.missing()).To(BeEmpty())
			Expect(plane.controllers.path).To(Equal(filepath.Join(assets, "kube-controller-manager")))
		})

		It("names a program that is not there", func(ctx SpecContext) {
			Expect(os.Remove(filepath.Join(assets, "kubectl"))).To(Succeed())
			plane := withEmptyCache(program)

			Expect(plane.build(ctx)).To(MatchError(HavePrefix(filepath.Join(assets, "kubectl") + " is missing")))
		})

		It("builds only the controllers, also when builds race", func(ctx SpecContext) {
			plane := withEmptyCache(program)
			const builds = 3
			results := make(chan error, builds)

			for range builds {
				go func() { results <- plane.build(ctx) }()
			}

			for range builds {
				Expect(<-results).To(Succeed())
			}
			Expect(filepath.Glob(filepath.Join(plane.cache, "[a-z]*"))).To(ConsistOf(plane.controllers.path))
			Expect(exec.CommandContext(ctx, plane.controllers.path).CombinedOutput()).To(BeEquivalentTo("built"))
		})

		It("shows the compiler's complaint, and caches nothing", func(ctx SpecContext) {
			plane := withEmptyCache("package main; func main() { typo() }")

			Expect(plane.build(ctx)).To(MatchError(ContainSubstring("undefined: typo")))
			Expect(plane.missing()).To(ConsistOf(plane.controllers))
		})
	})
})
