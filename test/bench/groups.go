package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
)

const (
	membersPerGroup = 100
	// largestGroup is the limit of the schema.
	largestGroup = 5000
)

// groupsResult is an import of the bindings of a size, as members of groups.
type groupsResult struct {
	Size   size         `json:"size"`
	Import importResult `json:"import"`
}

// memberResult is many changes of one member of the largest group. The counts are the highest of any change.
type memberResult struct {
	Added         latencies `json:"added"`
	Removed       latencies `json:"removed"`
	BackendWrites int       `json:"backendWrites"`
	APIWrites     apiWrites `json:"apiWrites"`
}

// newTeam returns a group of the users from first up to end, and its binding to the built-in role viewer.
func newTeam(name string, first, end int) (*v1.OrgGroup, *v1.GroupRoleBinding) {
	meta := metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: name}
	group := &v1.OrgGroup{ObjectMeta: meta}
	for user := first; user < end; user++ {
		group.Spec.Members = append(group.Spec.Members, v1.GroupMember{UserSelector: v1.UserSelector{Username: username(user)}})
	}
	return group, &v1.GroupRoleBinding{ObjectMeta: meta, Spec: v1.GroupRoleBindingSpec{
		GroupRef: v1.GroupReference{Name: name}, RoleRef: v1.GroupRoleReference{Kind: v1.GroupRoleKind(viewer.Kind), Name: viewer.Name},
	}}
}

func measureGroups(ctx context.Context, c *cluster, s size) (*groupsResult, error) {
	org := serveOrganization(s.bindings())
	defer org.close()
	if err := c.startAndConnect(ctx, org); err != nil {
		return nil, err
	}
	var objects []client.Object
	for first := 0; first < s.bindings(); first += membersPerGroup {
		group, binding := newTeam(roleName(first), first, min(first+membersPerGroup, s.bindings()))
		objects = append(objects, group, binding)
	}
	// The children are watched too, so that the API server has the same work as in the other imports.
	result, err := bulkImport{
		cluster: c, org: org, api: v1.GroupVersion, manager: process(c.ManagerPID()), submit: c.submitting(objects),
		resources: []string{"orggroups", "grouprolebindings", "userrolebindings"}, objects: len(objects) + s.bindings(),
		check: func() error { return org.checkRoles(s.bindings(), func(int) string { return viewer.Name }) },
	}.measure(ctx)
	return &groupsResult{Size: s, Import: result}, err
}

// measureMembers removes a member and adds the same one again, count times in all.
func measureMembers(ctx context.Context, c *cluster, count int) (*memberResult, error) {
	org := serveOrganization(largestGroup)
	defer org.close()
	if err := c.startAndConnect(ctx, org); err != nil {
		return nil, err
	}
	if err := c.reconfigure(ctx, `"maxRevocations": %d`, count); err != nil {
		return nil, err
	}
	team := memberChanges{cluster: c, org: org}
	var err error
	if team.children, err = c.watch(ctx, v1.GroupVersion, metav1.NamespaceDefault, "userrolebindings"); err != nil {
		return nil, err
	}
	if team.parents, err = c.watch(ctx, v1.GroupVersion, metav1.NamespaceDefault, "grouprolebindings"); err != nil {
		return nil, err
	}
	group, binding := newTeam("everyone", 0, largestGroup)
	if err := c.createAll(ctx, []client.Object{group, binding}); err != nil {
		return nil, err
	}
	if err := team.parents.awaitReadyCount(ctx, 1); err != nil {
		return nil, err
	}

	var added, removed []time.Duration
	for user := range (count + 1) / 2 {
		removal, err := team.change(ctx, user, `{"op": "remove", "path": "/spec/members/0"}`, false)
		if err != nil {
			return nil, err
		}
		addition, err := team.change(ctx, user, fmt.Sprintf(`{"op": "add", "path": "/spec/members/-", "value": {"username": %q}}`, username(user)), true)
		if err != nil {
			return nil, err
		}
		added, removed = append(added, addition), append(removed, removal)
	}
	team.worst.Added, team.worst.Removed = percentiles(added), percentiles(removed)
	return &team.worst, nil
}

type memberChanges struct {
	cluster           *cluster
	org               *organization
	children, parents *watcher
	worst             memberResult
}

// change times one edit of the group, from the API server's answer until the member's child is Ready or gone.
// It counts the operator's writes until the parent is Ready again.
func (m *memberChanges) change(ctx context.Context, user int, operation string, joins bool) (time.Duration, error) {
	before, err := m.cluster.writes(ctx)
	if err != nil {
		return 0, err
	}
	backendWrites, children := m.org.traffic().writes, len(m.org.userIDs)
	if !joins {
		children--
	}
	group := &metav1.PartialObjectMetadata{ObjectMeta: metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: "everyone"}}
	group.SetGroupVersionKind(v1.GroupVersion.WithKind(v1.KindOrgGroup))
	if err := m.cluster.Patch(ctx, group, client.RawPatch(types.JSONPatchType, []byte("["+operation+"]"))); err != nil {
		return 0, err
	}
	began := time.Now()
	if err := m.children.until(ctx, func() bool { return m.children.ready == children && m.children.existing == children }); err != nil {
		return 0, err
	}
	took := time.Since(began)
	if held := m.org.heldRoles()[username(user)]; slices.Contains(held, viewer.Name) != joins {
		return 0, fmt.Errorf("the change is said to be done, but %s holds %q", username(user), held)
	}
	if err := m.parents.awaitReadyCount(ctx, 1); err != nil {
		return 0, err
	}

	writes, err := m.cluster.writesSince(ctx, before)
	if delete(writes, "PATCH orggroups 200"); writes.total() > m.worst.APIWrites.total() {
		m.worst.APIWrites = writes
	}
	m.worst.BackendWrites = max(m.worst.BackendWrites, m.org.traffic().writes-backendWrites)
	return took, err
}
