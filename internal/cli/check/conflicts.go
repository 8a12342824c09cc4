package check

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// reportConflicts reports a child's conflict at its parent.
func (c *checker) reportConflicts(ctx context.Context) error {
	found, err := conflicts(ctx, c.cluster, c.Now)
	messages := map[plan.ObjectKey][]string{}
	for loser, message := range found {
		loser, message = c.withoutChildren(loser, message)
		messages[loser] = append(messages[loser], message)
	}
	for _, m := range c.set.Manifests {
		for _, message := range slices.Sorted(slices.Values(messages[plan.KeyOf(m.Object)])) {
			c.fail(m.Problem(claimField(m.Object), message))
		}
	}
	return err
}

// conflicts returns the message of each object that would report Conflict, now or later. To use the
// operator's own rules, it makes a dry run on made-up organizations that have every user and role that the
// objects expect.
func conflicts(ctx context.Context, cluster dryrun.Cluster, now time.Time) (map[plan.ObjectKey]string, error) {
	members := map[plan.OrganizationKey][]plan.Object{}
	for _, object := range cluster.Objects() {
		key, _ := plan.ConnectionOf(object)
		if connection := cluster.Connection(key); connection != nil {
			members[presumedOrganization(connection)] = append(members[presumedOrganization(connection)], object)
		}
	}

	messages := map[plan.ObjectKey]string{}
	for key, objects := range members {
		outcome, err := madeUpDryRun(cluster, key, objects, now).Run(ctx)
		if err != nil {
			return nil, err
		}
		for object, condition := range outcome.Conditions {
			if condition.Reason == v1.ReasonConflict {
				messages[object] = condition.Message
			}
		}
		if err := addFutureConflicts(ctx, messages, cluster, key, objects, now); err != nil {
			return nil, err
		}
	}
	return messages, nil
}

// presumedOrganization guesses the organization from the spec. Two connections share an organization
// only if they have the same endpoint, and the same organizationID or Secret.
func presumedOrganization(connection *plan.Connection) plan.OrganizationKey {
	endpoint, _ := connection.Endpoint()
	return plan.OrganizationKey{
		Backend: connection.Settings.Backend, Endpoint: cmp.Or(endpoint, "nowhere"),
		ID: cmp.Or(connection.Settings.OrganizationID, connection.Secret.String()),
	}
}

// madeUpDryRun prepares a dry run of the objects of one organization. The connections must come first.
func madeUpDryRun(all dryrun.Cluster, key plan.OrganizationKey, objects []plan.Object, now time.Time) dryrun.DryRun {
	first, _ := plan.ConnectionOf(objects[0])
	connection := all.Connection(first)
	run := dryrun.DryRun{
		Cluster: dryrun.NewCluster(backend.Drivers{connection.Driver}), Connection: first, Now: now,
		Organization: dryrun.NewOrganization(
			backend.Identity{OrganizationID: key.ID, Capabilities: connection.Traits.Capabilities},
			slices.Collect(maps.Values(expectedRoles(all, connection, objects))), expectedUsers(objects), nil),
	}
	for _, object := range objects {
		labels, _ := all.NamespaceLabels(object.GetNamespace())
		run.Cluster.PutNamespace(object.GetNamespace(), labels)
		own, isConnection := plan.ConnectionOf(object)
		if run.Cluster.Put(dryrun.Unpaused(object)); isConnection {
			run.Cluster.Pin(own, key.Endpoint, run.Organization, nil)
		}
		putIncluded(run.Cluster, all, object)
	}
	return run
}

// putIncluded adds the roles that an OrgRole includes, which may belong to another organization.
func putIncluded(to, from dryrun.Cluster, object plan.Object) {
	role, is := object.(*v1.OrgRole)
	if !is {
		return
	}
	for _, name := range role.Spec.Includes {
		if included := from.Role(role.Namespace, name); included != nil && to.Role(role.Namespace, name) == nil {
			to.Put(included)
			putIncluded(to, from, included)
		}
	}
}

// expectedRoles are the built-in roles, and the roles that OrgRoles only observe.
func expectedRoles(all plan.References, connection *plan.Connection, objects []plan.Object) map[string]backend.Role {
	roles, managed := map[string]backend.Role{}, map[string]bool{}
	for _, object := range objects {
		if role, is := object.(*v1.OrgRole); is {
			name := connection.RoleName(role)
			managed[name] = managed[name] || role.Spec.Management != v1.ManagementObserve
			roles[name] = backend.Role{
				Name: name, DisplayName: role.Spec.DisplayName, Description: role.Spec.Description,
				Permissions: plan.PermissionsOf(all, role).All(),
			}
		}
	}
	maps.DeleteFunc(roles, func(name string, _ backend.Role) bool { return managed[name] })
	for _, name := range connection.Traits.BuiltInRoles {
		roles[name] = backend.Role{Name: name, BuiltIn: true}
	}
	return roles
}

// expectedUsers are the users that bindings name and no OrgUser creates.
func expectedUsers(objects []plan.Object) []backend.User {
	var users []backend.User
	known := map[plan.Key]bool{}
	for _, object := range objects {
		switch typed := object.(type) {
		case *v1.OrgUser:
			if typed.Spec.Management != v1.ManagementObserve {
				known[plan.UsernameKey(typed.Spec.Username)], known[plan.EmailKey(typed.Spec.Email)] = true, true
			}
		case *v1.UserRoleBinding:
			selector := typed.Spec.User
			if key := plan.SelectorKey(selector); !known[key] {
				known[key] = true
				users = append(users, backend.User{
					ID: cmp.Or(selector.ID, string(key)), Profile: backend.Profile{Username: selector.Username, Email: selector.Email},
				})
			}
		}
	}
	return users
}
