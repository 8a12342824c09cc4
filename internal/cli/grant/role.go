package grant

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// connectionFor prefers an OrgRole's own connection to the default, because the role serves no other.
func (t Target) connectionFor(role string) (plan.ConnectionKey, error) {
	key := t.Connection
	if t.withoutCluster() {
		return key, nil
	}
	if object := t.Cluster.Role(t.Namespace, role); object != nil && !t.ConnectionGiven {
		if _, builtIn := t.builtIn(role); !builtIn {
			key = plan.PolicyOf(object).Connection
		}
	}
	// A tenant may be unable to list ClusterOrgConnections. Admission's warning then says that nothing was checked.
	if t.Cluster.Connection(key) == nil && (key.Namespace != "" || len(t.Cluster.ConnectionsIn("")) > 0) {
		return key, fmt.Errorf("the cluster shows no %s; check --connection and --namespace, or pass --backend to work without it", key.ObjectKey())
	}
	return key, nil
}

func (r Request) roleReference(target Target) (v1.RoleReference, error) {
	custom, asBuiltIn := v1.RoleReference{Name: target.orgRoleName(r.Role)}, v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: r.Role}
	spelling, builtIn := target.builtIn(r.Role)
	if builtIn {
		asBuiltIn.Name = spelling
	}
	switch {
	case strings.TrimSpace(r.Role) == "":
		return custom, errors.New("ROLE is blank; name an OrgRole or a built-in role")
	case strings.EqualFold(r.RoleKind, string(v1.RoleKindOrgRole)):
		return custom, nil
	case strings.EqualFold(r.RoleKind, string(v1.RoleKindBuiltIn)):
		return asBuiltIn, nil
	case r.RoleKind != "":
		return custom, fmt.Errorf("--role-kind %q is not known; choose from OrgRole, BuiltInRole", r.RoleKind)
	case !builtIn:
		return custom, nil
	}
	if object := target.Cluster.Role(target.Namespace, custom.Name); object != nil && target.Cluster.Connection(target.Connection).RoleName(object) != spelling {
		return custom, fmt.Errorf("%q is both a built-in role and an OrgRole for another role; say which with --role-kind", r.Role)
	}
	return asBuiltIn, nil
}

// orgRoleName turns the name of an OrgRoleSet into that of its role on the connection.
func (t Target) orgRoleName(typed string) string {
	if t.Cluster.Role(t.Namespace, typed) != nil {
		return typed
	}
	roles := t.Cluster.Children(plan.ObjectKey{Kind: v1.KindOrgRoleSet, Namespace: t.Namespace, Name: typed})
	if i := slices.IndexFunc(roles, func(role plan.ManagedObject) bool {
		return plan.PolicyOf(role).Connection == t.Connection && role.GetDeletionTimestamp() == nil
	}); i >= 0 {
		return roles[i].GetName()
	}
	return typed
}

// builtIn returns the role as the backend spells it. If the backend is not known, any may have the role, and the
// spelling stays as typed.
func (t Target) builtIn(typed string) (string, bool) {
	if connection := t.Cluster.Connection(t.Connection); connection != nil {
		return connection.BuiltIn(typed)
	}
	return typed, slices.ContainsFunc(t.Candidates, func(driver backend.Driver) bool {
		placeholder, err := dryrun.PlaceholderConnection(t.Connection, driver.Traits(), "")
		if err != nil {
			// The binding's own check reports the bad name.
			return false
		}
		_, found := plan.NewConnection(placeholder, t.Candidates).BuiltIn(typed)
		return found
	})
}
