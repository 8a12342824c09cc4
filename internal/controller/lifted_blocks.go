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

var errNamespaceDeleted = backend.Errorf(backend.Unavailable, "the namespace is being deleted and has lost a UserBlock, so no access is given")

// liftedBlocks tells whether a UserBlock was deleted on purpose or together with its namespace. Kubernetes
// empties a namespace in no order, and the bindings that go last must not give a blocked user their roles back.
type liftedBlocks struct {
	live client.Reader

	mu sync.Mutex
	// unexplained is when each namespace last lost a block, until the namespace is seen to be staying.
	unexplained map[string]engine.Seq
}

func (l *liftedBlocks) note(namespace string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unexplained[namespace] = org.NextSeq()
}

// requireNamespace returns an error if the namespace has lost a block and is not known to be staying.
func (l *liftedBlocks) requireNamespace(ctx context.Context, name string) error {
	l.mu.Lock()
	lost, unexplained := l.unexplained[name]
	l.mu.Unlock()
	if !unexplained {
		return nil
	}

	namespace := Metadata("Namespace")
	switch err := l.live.Get(ctx, client.ObjectKey{Name: name}, namespace); {
	case apierrors.IsNotFound(err), namespace.DeletionTimestamp != nil:
		return errNamespaceDeleted
	// RBAC that was written for an earlier release may not allow the read, and blocks must still be liftable.
	case err != nil && !apierrors.IsForbidden(err):
		log.FromContext(ctx).Error(err, "cannot tell whether the namespace is being deleted")
		return backend.Errorf(backend.Unavailable, "the API server has not said whether the namespace is being deleted")
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.unexplained[name] == lost {
		delete(l.unexplained, name)
	}
	return nil
}
