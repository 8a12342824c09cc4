package main

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/opusdns"
)

// floorWorkers is enough to keep the API server busy while some wait for the backend.
const floorWorkers = 64

// floor makes the writes that no operator can do without. It watches, reads and decides nothing.
type floor struct {
	cluster *cluster
	org     *organization
	backend backend.Client
	size    size
	objects []client.Object
	// created has a channel for each object, and stored one for each role at the backend.
	created, stored []chan struct{}
}

func measureFloor(ctx context.Context, c *cluster, s size) (*importResult, error) {
	org := serveOrganization(s.bindings())
	defer org.close()
	direct, err := connectDirectly(ctx, org)
	if err != nil {
		return nil, err
	}
	f := &floor{
		cluster: c, org: org, backend: direct, size: s, objects: s.rolesyncManifests(),
		created: channels(s.objects()), stored: channels(s.roles()),
	}
	result, err := bulkImport{cluster: c, org: org, api: v1.GroupVersion, submit: f.run}.ofSize(s).measure(ctx)
	return &result, err
}

func connectDirectly(ctx context.Context, org *organization) (backend.Client, error) {
	driver := opusdns.Driver{}
	secret := map[string][]byte{}
	for key, value := range org.Secret() {
		secret[key] = []byte(value)
	}
	credentials, err := backend.ReadCredentials(secret, driver.Traits().CredentialForms)
	if err != nil {
		return nil, err
	}
	direct, err := driver.Connect(backend.Config{URL: org.served.URL, Credentials: credentials})
	if err != nil {
		return nil, err
	}
	_, err = direct.Identify(ctx)
	return direct, err
}

// run follows the creates as closely as an operator could.
func (f *floor) run(ctx context.Context) error {
	return together(ctx,
		func(ctx context.Context) error { return inParallel(ctx, creators, len(f.objects), f.create) },
		func(ctx context.Context) error { return inParallel(ctx, floorWorkers, len(f.objects), f.finish) })
}

func (f *floor) create(ctx context.Context, i int) error {
	err := f.cluster.Create(ctx, f.objects[i])
	if err == nil {
		close(f.created[i])
	}
	return err
}

func (f *floor) finish(ctx context.Context, i int) error {
	if err := awaitClosed(ctx, f.created[i]); err != nil {
		return err
	}
	object := f.objects[i]
	f.objects[i] = nil
	finalizer := fmt.Appendf(nil, `{"metadata": {"finalizers": [%q]}}`, v1.Finalizer)
	if err := f.cluster.Patch(ctx, object, client.RawPatch(types.MergePatchType, finalizer)); err != nil {
		return err
	}
	if err := f.saveStatus(ctx, i, object, metav1.ConditionFalse); err != nil {
		return err
	}
	if err := f.writeBackend(ctx, i); err != nil {
		return err
	}
	if err := f.announce(ctx, object); err != nil {
		return err
	}
	return f.saveStatus(ctx, i, object, metav1.ConditionTrue)
}

func (f *floor) saveStatus(ctx context.Context, i int, object client.Object, ready metav1.ConditionStatus) error {
	progress := v1.Progress{ObservedGeneration: object.GetGeneration(), Conditions: []metav1.Condition{{
		Type: v1.ConditionReady, Status: ready, Reason: v1.ReasonSynced,
		ObservedGeneration: object.GetGeneration(), LastTransitionTime: metav1.Now(),
	}}}
	switch object := object.(type) {
	case *v1.OrgRole:
		object.Status = v1.OrgRoleStatus{Progress: progress, RoleName: object.Name, Permissions: object.Spec.Permissions}
	case *v1.UserRoleBinding:
		object.Status = v1.UserRoleBindingStatus{Progress: progress, UserID: f.org.userIDs[i-f.size.roles()], Role: object.Spec.RoleRef.Name}
	}
	return f.cluster.Status().Update(ctx, object)
}

func (f *floor) writeBackend(ctx context.Context, i int) error {
	if i < f.size.roles() {
		_, err := f.backend.CreateRole(ctx, backend.Role{Name: roleName(i), Description: roleDescription, Permissions: rolePermissions})
		if err == nil {
			close(f.stored[i])
		}
		return err
	}
	user := i - f.size.roles()
	if err := awaitClosed(ctx, f.stored[roleOf(user)]); err != nil {
		return err
	}
	return f.backend.Grant(ctx, backend.User{ID: f.org.userIDs[user]}, roleName(roleOf(user)))
}

func (f *floor) announce(ctx context.Context, object client.Object) error {
	kind, err := f.cluster.GroupVersionKindFor(object)
	if err != nil {
		return err
	}
	return f.cluster.Create(ctx, &eventsv1.Event{
		ObjectMeta: metav1.ObjectMeta{Namespace: object.GetNamespace(), Name: object.GetName()},
		EventTime:  metav1.NowMicro(), ReportingController: "floor", ReportingInstance: "floor",
		Type: corev1.EventTypeNormal, Reason: "Written", Action: "Write", Note: "The backend was written.",
		Regarding: corev1.ObjectReference{
			APIVersion: v1.GroupVersion.String(), Kind: kind.Kind, Namespace: object.GetNamespace(), Name: object.GetName(), UID: object.GetUID(),
		},
	})
}
