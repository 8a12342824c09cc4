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

// organization is the objects of the connections that seem to lead to one organization.
type organization struct {
	cluster     dryrun.Cluster
	key         plan.OrganizationKey
	connections []plan.ConnectionKey
	// objects are the OrgRoles, OrgUsers and UserRoleBindings, in the order of dryrun.Sort.
	objects []plan.Object
}

func (o organization) connection() *plan.Connection { return o.cluster.Connection(o.connections[0]) }

func organizationsOf(cluster dryrun.Cluster) map[plan.OrganizationKey]*organization {
	all, byConnection := map[plan.OrganizationKey]*organization{}, map[plan.ConnectionKey]*organization{}
	// The connections come first.
	for _, object := range cluster.Objects() {
		if connection, itself := plan.ConnectionOf(object); itself {
			key := presumedOrganization(cluster.Connection(connection))
			all[key] = cmp.Or(all[key], &organization{cluster: cluster, key: key})
			all[key].connections, byConnection[connection] = append(all[key].connections, connection), all[key]
		} else if o := byConnection[connection]; o != nil {
			o.objects = append(o.objects, object)
		}
	}
	return all
}

// conflicts returns the message of each object that would report Conflict, now or later. To use the
// operator's own rules, it makes dry runs on synthetic organizations that have every user and role that the
// objects expect: one for the roles and accounts, and others for each person whose bindings may disagree.
func conflicts(ctx context.Context, cluster dryrun.Cluster, now time.Time) (map[plan.ObjectKey]string, error) {
	messages := map[plan.ObjectKey]string{}
	for _, o := range organizationsOf(cluster) {
		found, err := conflictsIn(ctx, o.syntheticDryRun(slices.DeleteFunc(slices.Clone(o.objects), isBinding), now))
		if err != nil {
			return nil, err
		}
		maps.Copy(messages, found)
		for _, p := range personsOf(o.objects) {
			if err := o.addBindingConflicts(ctx, messages, p, now); err != nil {
				return nil, err
			}
		}
	}
	return messages, nil
}

func isBinding(object plan.Object) bool { return plan.KeyOf(object).Kind == v1.KindUserRoleBinding }

func conflictsIn(ctx context.Context, run dryrun.DryRun) (map[plan.ObjectKey]string, error) {
	outcome, err := run.Run(ctx)
	messages := map[plan.ObjectKey]string{}
	for object, condition := range outcome.Conditions {
		if condition.Reason == v1.ReasonConflict {
			messages[object] = condition.Message
		}
	}
	return messages, err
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

func (o organization) syntheticDryRun(objects []plan.Object, now time.Time) dryrun.DryRun {
	connection := o.connection()
	run := dryrun.DryRun{
		Cluster: dryrun.NewCluster(backend.Drivers{connection.Driver}), Connection: connection.Key, Now: now,
		Organization: dryrun.NewOrganization(
			backend.Identity{OrganizationID: o.key.ID, Capabilities: connection.Traits.Capabilities},
			slices.Collect(maps.Values(expectedRoles(o.cluster, connection, objects))), expectedUsers(objects), nil),
	}
	for _, key := range o.connections {
		run.Cluster.Put(dryrun.Unpaused(o.cluster.Connection(key).Object))
		run.Cluster.Pin(key, o.key.Endpoint, run.Organization, nil)
	}
	for _, object := range objects {
		labels, _ := o.cluster.NamespaceLabels(object.GetNamespace())
		run.Cluster.PutNamespace(object.GetNamespace(), labels)
		run.Cluster.Put(dryrun.Unpaused(object))
		putIncluded(run.Cluster, o.cluster, object)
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
