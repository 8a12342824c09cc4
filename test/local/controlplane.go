package local

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"
)

const (
	controlPlaneModule = "hack/controlplane"
	assetsVariable     = "KUBEBUILDER_ASSETS"
)

// controlPlane is where the Kubernetes programs are, or will be once built.
type controlPlane struct {
	module  string
	version string
	cache   string

	etcd, apiServer, kubectl, controllers program
	controllersArgs                       []string
}

type program struct {
	path string
	// pkg is empty for a program that the user supplies.
	pkg string
}

// BuildControlPlane builds what StartCluster would otherwise build on first use.
func BuildControlPlane(ctx context.Context) error {
	checkout, err := Checkout()
	if err != nil {
		return err
	}
	plane, err := locateControlPlane(checkout)
	if err != nil {
		return err
	}
	return plane.build(ctx)
}

func locateControlPlane(checkout string) (controlPlane, error) {
	c := controlPlane{module: filepath.Join(checkout, controlPlaneModule)}
	var err error
	if c.version, err = kubernetesVersion(c.module); err != nil {
		return c, err
	}
	if c.cache, err = cacheDir(c.module, c.version); err != nil {
		return c, err
	}
	c.etcd = program{filepath.Join(c.cache, "etcd"), "go.etcd.io/etcd/server/v3"}
	c.apiServer = program{filepath.Join(c.cache, "kube-apiserver"), "k8s.io/kubernetes/cmd/kube-apiserver"}
	c.kubectl = program{filepath.Join(c.cache, "kubectl"), "k8s.io/kubernetes/cmd/kubectl"}
	c.controllers = program{filepath.Join(c.cache, "kube-controllers"), "./kube-controllers"}
	if assets := os.Getenv(assetsVariable); assets != "" {
		// Each test runs in its own directory, so only the checkout gives a relative path one meaning.
		if !filepath.IsAbs(assets) {
			assets = filepath.Join(checkout, assets)
		}
		c.useAssets(assets)
	}
	return c, nil
}

func (c *controlPlane) useAssets(dir string) {
	for _, supplied := range []*program{&c.etcd, &c.apiServer, &c.kubectl} {
		*supplied = program{path: filepath.Join(dir, filepath.Base(supplied.path))}
	}
	if path := filepath.Join(dir, "kube-controller-manager"); exists(path) {
		c.controllers = program{path: path}
		c.controllersArgs = []string{"--controllers=garbagecollector,namespace", "--leader-elect=false", "--secure-port=0"}
	}
}

func kubernetesVersion(module string) (string, error) {
	path := filepath.Join(module, "go.mod")
	content, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	file, err := modfile.ParseLax(path, content, nil)
	if err != nil {
		return "", err
	}
	for _, required := range file.Require {
		if required.Mod.Path == "k8s.io/kubernetes" {
			return required.Mod.Version, nil
		}
	}
	return "", fmt.Errorf("%s does not require k8s.io/kubernetes", path)
}

// cacheDir is the same for every clone that pins the same versions and has the same source.
func cacheDir(module, version string) (string, error) {
	userCache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	sources, err := fs.Glob(os.DirFS(module), "*/*.go")
	if err != nil {
		return "", err
	}
	digest := sha256.New()
	for _, name := range append(sources, "go.mod") {
		content, err := os.ReadFile(filepath.Join(module, name))
		if err != nil {
			return "", err
		}
		digest.Write(content)
	}
	key := fmt.Sprintf("%s-%s-%s-%x", version, runtime.GOOS, runtime.GOARCH, digest.Sum(nil)[:6])
	return filepath.Join(userCache, "rolesync", "control-plane", key), nil
}

func (c *controlPlane) missing() []program {
	return slices.DeleteFunc([]program{c.etcd, c.apiServer, c.kubectl, c.controllers},
		func(p program) bool { return exists(p.path) })
}

func (c *controlPlane) build(ctx context.Context) error {
	missing := c.missing()
	if len(missing) == 0 {
		return nil
	}
	if supplied := missing[0]; supplied.pkg == "" {
		return fmt.Errorf("%s is missing; put it there, or unset %s to build it", supplied.path, assetsVariable)
	}
	what, duration := "the Kubernetes "+c.version+" control plane", "about ten minutes"
	if c.apiServer.pkg == "" {
		what, duration = "the namespace and garbage-collection controllers", "a few minutes"
	}
	fmt.Fprintf(os.Stderr, "Building %s from Go modules. This takes %s, once; every clone then finds it in %s.\n", what, duration, c.cache)

	lock, err := Lock(ctx, filepath.Join(c.cache, ".build.lock"))
	if err != nil {
		return err
	}
	defer func() { _ = lock.Close() }()
	// Whoever held the lock may have built some.
	for _, program := range c.missing() {
		fmt.Fprintln(os.Stderr, "  "+filepath.Base(program.path))
		// Under another name until it is whole, since others use what they find without the lock.
		partial := program.path + ".partial"
		if err := os.RemoveAll(partial); err != nil {
			return err
		}
		if err := goBuild(ctx, c.module, "-ldflags="+c.linkerFlags(), "-o", partial, program.pkg); err != nil {
			return err
		}
		if err := os.Rename(partial, program.path); err != nil {
			return err
		}
	}
	return nil
}

// linkerFlags stamp the version, from which the API server works out what it serves.
func (c *controlPlane) linkerFlags() string {
	major, rest, _ := strings.Cut(strings.TrimPrefix(c.version, "v"), ".")
	minor, _, _ := strings.Cut(rest, ".")
	return fmt.Sprintf("-s -w -X %[1]s.gitVersion=%[2]s -X %[1]s.gitMajor=%[3]s -X %[1]s.gitMinor=%[4]s",
		"k8s.io/component-base/version", c.version, major, minor)
}
