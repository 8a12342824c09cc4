package flux

import (
	"encoding/json"
	"fmt"
	"maps"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"sigs.k8s.io/yaml"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/harness"
)

const exampleSecret = "config/flux/example/secret.yaml"

// fixture is a Kustomization with a namespace and a sandbox of its own.
type fixture struct {
	*harness.Org
	flux *kustomization
	// secret and settings make up the Secret and the connection in Git.
	secret   string
	settings map[string]any
}

// newFixture has applied the Secret, and added the key with kubectl.
func newFixture(secret string) *fixture {
	GinkgoHelper()
	org, _ := cluster.NewOpusDNS()
	f := &fixture{Org: org, flux: newKustomization(org.Name), secret: secret, settings: map[string]any{
		// Most specs have no reason to wait for the example's delay.
		"url": org.URL, "interval": "1s", "requestsPerSecond": 1000, "revocationDelay": "0s",
	}}
	f.Credential.Name = parse(secret)[0].GetName()
	f.flux.deploy(secret)
	f.kubectl("patch", "secret", f.Credential.Name, "--patch", fmt.Sprintf(`{"stringData": %s}`, must(json.Marshal(org.Server.Secret()))))
	return f
}

func (f *fixture) kubectl(args ...string) string {
	GinkgoHelper()
	output, err := f.Run("", append(args, "--namespace", f.Name)...)
	Expect(err).NotTo(HaveOccurred(), output)
	return output
}

// base is the Secret, and the example's connection with the fixture's settings.
func (f *fixture) base() []string {
	GinkgoHelper()
	connection := parse(shipped("config/flux/example/connection.yaml"))[0]
	maps.Copy(connection.Object["spec"].(map[string]any), f.settings)
	return []string{f.secret, string(must(yaml.Marshal(connection.Object)))}
}

// deploy commits the base with these manifests, and expects Ready.
func (f *fixture) deploy(manifests ...string) {
	GinkgoHelper()
	f.flux.deploy(append(f.base(), manifests...)...)
}

func (f *fixture) commit(manifests ...string) { f.flux.commit(append(f.base(), manifests...)...) }

func manifest(kind, name, spec string) string {
	return fmt.Sprintf("apiVersion: rolesync.dev/v1\nkind: %s\nmetadata: {name: %s}\nspec: {%s}", kind, name, spec)
}

func viewer(name, username string) string {
	return manifest(v1.KindUserRoleBinding, name, fmt.Sprintf("user: {username: %s}, roleRef: {kind: BuiltInRole, name: viewer}", username))
}

var (
	jane = viewer("jane", "jane.doe")
	// refused names a permission that the backend does not have.
	refused = manifest(v1.KindOrgRole, "editor", "permissions: ['dns:write']")
)

func (f *fixture) janesBinding() *v1.UserRoleBinding {
	return &v1.UserRoleBinding{ObjectMeta: f.Meta("jane")}
}

func (f *fixture) janesRoles() []string { return f.Held("jane.doe") }
