package controller

import (
	"context"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/org"
)

var errNamespaceDeleted = backend.Errorf(backend.Unavailable, "the namespace is being deleted and may have lost a UserBlock, so no access is given")

// liftedBlocks tells whether a UserBlock was deleted on purpose or together with its namespace. Kubernetes
// empties a namespace in no order, and the bindings that go last must not give a blocked user their roles back.
type liftedBlocks struct {
	live client.Reader

	mu sync.Mutex
	// removedAt is when each namespace last lost a block, and stayingAt when it was last seen not to be deleted.
	removedAt, stayingAt map[string]engine.Seq
}

func newLiftedBlocks(live client.Reader) *liftedBlocks {
	return &liftedBlocks{live: live, removedAt: map[string]engine.Seq{}, stayingAt: map[string]engine.Seq{}}
}

func (l *liftedBlocks) noteRemoved(namespace string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.removedAt[namespace] = org.NextSeq()
}

// requireNamespaceStays reads the namespace after it has lost a block. It also reads each one once after a start,
// because a block may have gone while no manager ran.
func (l *liftedBlocks) requireNamespaceStays(ctx context.Context, name string) error {
	l.mu.Lock()
	known := l.stayingAt[name] > l.removedAt[name]
	l.mu.Unlock()
	if known {
		return nil
	}

	began, namespace := org.NextSeq(), Metadata("Namespace")
	switch err := l.live.Get(ctx, client.ObjectKey{Name: name}, namespace); {
	case apierrors.IsNotFound(err), namespace.DeletionTimestamp != nil:
		return errNamespaceDeleted
	// RBAC that was written for an earlier release may not allow the read, and grants must still be made.
	case err != nil && !apierrors.IsForbidden(err):
		log.FromContext(ctx).Error(err, "cannot tell whether the namespace is being deleted")
		return backend.Errorf(backend.Unavailable, "the API server has not said whether the namespace is being deleted")
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stayingAt[name] = max(l.stayingAt[name], began)
	return nil
}
