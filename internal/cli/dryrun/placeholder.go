package dryrun

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// PlaceholderConnection makes up a connection whose manifest is not in the input. A
// ClusterOrgConnection gets tenants that allow everything.
func PlaceholderConnection(key plan.ConnectionKey, traits backend.Traits, ownerID string) (plan.Object, error) {
	meta := metav1.ObjectMeta{Namespace: key.Namespace, Name: key.Name}
	// The address is never called: a read goes where the command line says.
	settings := v1.ConnectionSettings{Backend: v1.Backend(traits.Name), URL: "https://stand-in.invalid", OwnerID: ownerID}
	if key.Kind() == v1.KindOrgConnection {
		return manifest.Defaulted(&v1.OrgConnection{ObjectMeta: meta, Spec: v1.OrgConnectionSpec{
			ConnectionSettings: settings, SecretRef: v1.LocalSecretReference{Name: key.Name},
		}}, key.Namespace)
	}
	all := []string{"*"}
	byUsername := v1.Tenant{NamespaceSelector: &metav1.LabelSelector{}, MaxPermissions: all, BuiltInRoles: traits.BuiltInRoles}
	if traits.Capabilities.Has(backend.Scopes) {
		byUsername.Scopes = all
	}
	byEmail := byUsername
	byUsername.Usernames, byEmail.Emails = all, all
	return manifest.Defaulted(&v1.ClusterOrgConnection{ObjectMeta: meta, Spec: v1.ClusterOrgConnectionSpec{
		ConnectionSettings: settings, SecretRef: v1.SecretReference{Namespace: metav1.NamespaceDefault, Name: key.Name},
		Tenants: []v1.Tenant{byUsername, byEmail},
	}}, "")
}
