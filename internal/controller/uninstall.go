package controller

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

// uninstallPoll is how often the CRD of a stuck deletion is read. It cannot be watched, because
// the operator may only get its CRDs by name.
const uninstallPoll = 2 * time.Second

func allKinds() (names []string) {
	for _, kind := range plan.Kinds {
		names = append(names, kind.Name)
	}
	return names
}

// uninstall tells the deletion of an object, which revokes access, from the deletion of its CRD, which
// must leave the backend as it is.
type uninstall struct {
	live    client.Reader
	tracker *tracker.Tracker
	crds    map[string]*crdState
	// blockRemoved is the engine.Seq at which a block last went; zero if none has.
	blockRemoved atomic.Uint64

	mu sync.Mutex
	// waiting are the objects that are being deleted, with when that was first seen.
	waiting map[plan.ObjectKey]engine.Seq
}

type crdState struct {
	sync.Mutex
	readAt engine.Seq
	going  bool
}

func newUninstall(live client.Reader, tracker *tracker.Tracker) *uninstall {
	u := &uninstall{live: live, tracker: tracker, crds: map[string]*crdState{}, waiting: map[plan.ObjectKey]engine.Seq{}}
	for _, kind := range allKinds() {
		u.crds[kind] = &crdState{}
	}
	return u
}

// crdGoing reports whether the kind's CRD is being deleted or is absent, by a live read that began
// after since. One read serves all who asked before it began.
func (u *uninstall) crdGoing(ctx context.Context, kind string, since engine.Seq) (bool, error) {
	crd := u.crds[kind]
	crd.Lock()
	defer crd.Unlock()
	if crd.readAt > since {
		return crd.going, nil
	}

	began := org.NextSeq()
	definition := &metav1.PartialObjectMetadata{}
	definition.SetGroupVersionKind(schema.GroupVersionKind{Group: "apiextensions.k8s.io", Version: "v1", Kind: "CustomResourceDefinition"})
	name := strings.ToLower(kind) + "s." + v1.GroupVersion.Group
	err := u.live.Get(ctx, client.ObjectKey{Name: name}, definition)
	if err != nil && !apierrors.IsNotFound(err) {
		return false, fmt.Errorf("read the CRD %s: %w", name, err)
	}
	crd.readAt, crd.going = began, err != nil || definition.DeletionTimestamp != nil
	return crd.going, nil
}

var errUninstalling = backend.Errorf(backend.Unavailable, "a CRD of Rolesync is being deleted or is absent, so the backend is left as it is")

// requireCRDs returns an error unless the CRDs of all the kinds are known to be staying.
func (u *uninstall) requireCRDs(ctx context.Context, since engine.Seq, kinds ...string) error {
	for _, kind := range kinds {
		going, err := u.crdGoing(ctx, kind, since)
		if err != nil {
			log.FromContext(ctx).Error(err, "cannot tell whether Rolesync is being uninstalled")
			return backend.Errorf(backend.Unavailable, "the API server has not said whether Rolesync is being uninstalled")
		}
		if going {
			return errUninstalling
		}
	}
	return nil
}

func (u *uninstall) noteBlockRemoved() { u.blockRemoved.Store(uint64(org.NextSeq())) }

// requireBlockCRDs keeps an uninstall from giving access back to those whose blocks go first. It reads the
// CRDs once after a block has gone, and again for each caller while one of them is missing.
func (u *uninstall) requireBlockCRDs(ctx context.Context, since engine.Seq) error {
	if removed := engine.Seq(u.blockRemoved.Load()); removed == 0 || u.requireCRDs(ctx, removed, plan.BlockKinds...) == nil {
		return nil
	}
	return u.requireCRDs(ctx, since, plan.BlockKinds...)
}

// explainsDeletion reports whether a deleted object's CRD is going too. If it is not, the CRD is polled
// from then on, because an object that is already being deleted gets no event when its CRD goes.
func (u *uninstall) explainsDeletion(ctx context.Context, key plan.ObjectKey) (bool, error) {
	u.mu.Lock()
	deletionSeen := cmp.Or(u.waiting[key], org.NextSeq())
	u.waiting[key] = deletionSeen
	u.mu.Unlock()
	return u.crdGoing(ctx, key.Kind, deletionSeen)
}

func (u *uninstall) forget(key plan.ObjectKey) {
	u.mu.Lock()
	defer u.mu.Unlock()
	delete(u.waiting, key)
}

// Start implements manager.Runnable.
func (u *uninstall) Start(ctx context.Context) error {
	ticker := time.NewTicker(uninstallPoll)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			u.poll(ctx)
		}
	}
}

func (u *uninstall) poll(ctx context.Context) {
	u.mu.Lock()
	waiting := slices.Collect(maps.Keys(u.waiting))
	u.mu.Unlock()

	since := org.NextSeq()
	for _, key := range waiting {
		going, err := u.crdGoing(ctx, key.Kind, since)
		if err != nil {
			return // The next tick tries again.
		}
		if going {
			u.tracker.Enqueue(key, plan.PriorityNormal, 0)
		}
	}
}
