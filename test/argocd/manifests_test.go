package argocd

import (
	"fmt"
	"maps"
)

func manifest(kind, name, spec string) string {
	return fmt.Sprintf("apiVersion: rolesync.dev/v1\nkind: %s\nmetadata: {name: %s}\nspec: {%s}", kind, name, spec)
}

func secret() string { return string(shipped("config/argocd/example/secret.yaml")) }

func (a *application) connection(name string) string { return a.connectionEvery(name, "1s") }

// connectionEvery is the example's connection, led to the sandbox.
func (a *application) connectionEvery(name, interval string) string {
	example := parse(string(shipped("config/argocd/example/connection.yaml")))[0]
	example.SetName(name)
	spec := example.Object["spec"].(map[string]any)
	maps.Copy(spec, map[string]any{"url": a.backend.url(), "interval": interval, "requestsPerSecond": 1000})
	if !a.delaysRevocations {
		delete(spec, "revocationDelay")
	}
	return string(must(example.MarshalJSON()))
}

// via builds objects that use the connection of that name.
type via string

const viaDefault via = "default"

func (v via) manifest(kind, name, spec string) string {
	return manifest(kind, name, fmt.Sprintf("connectionRef: {name: %s}, %s", v, spec))
}

// role defines support_staff.
func (v via) role(name string) string {
	return v.manifest("OrgRole", name, "roleName: support_staff, permissions: ['domains:read', 'dns:manage']")
}

func (v via) binding(name, username, role string) string {
	return v.manifest("UserRoleBinding", name, fmt.Sprintf("user: {username: %s}, roleRef: {name: %s}", username, role))
}

// user defines the account new.hire.
func (v via) user(name string) string {
	return v.manifest("OrgUser", name, "username: new.hire, email: new.hire@example.com, firstName: New, lastName: Hire, deletionPolicy: Delete")
}

// team is a role that jane.doe and sam.lee hold; sam.lee's binding comes last.
func (a *application) team() []string {
	return []string{
		secret(), a.connection("default"), viaDefault.role("support"),
		viaDefault.binding("jane", "jane.doe", "support"), viaDefault.binding("sam", "sam.lee", "support"),
	}
}

func withoutLast(manifests []string) []string {
	return manifests[: len(manifests)-1 : len(manifests)-1]
}
