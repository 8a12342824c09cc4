package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// recreationPoll is how often a deleted namespace is tried again. The manager has no right to watch namespaces.
const recreationPoll = 5 * time.Second

// watchedNamespaces splits --watch-namespaces into served and deleted namespaces. The manager's Role is deleted
// with its namespace, so that namespace's caches would never sync, and no namespace at all would be served.
type watchedNamespaces struct {
	reader          client.Reader
	served, deleted []string
}

func findNamespaces(ctx context.Context, reader client.Reader, names []string) (watchedNamespaces, error) {
	w := watchedNamespaces{reader: reader}
	for _, name := range names {
		switch deleted, err := w.isDeleted(ctx, name); {
		case err != nil:
			return watchedNamespaces{}, fmt.Errorf("look for the namespace %s: %w", name, err)
		case deleted:
			w.deleted = append(w.deleted, name)
		default:
			w.served = append(w.served, name)
		}
	}
	// To the cache, no namespace means all.
	if len(names) > 0 && len(w.served) == 0 {
		return watchedNamespaces{}, errors.New("every namespace in --watch-namespaces has been deleted")
	}
	return w, nil
}

// isDeleted is false for a namespace that is only unreadable. It may have bindings, and without them
// their grants would look unmanaged.
func (w watchedNamespaces) isDeleted(ctx context.Context, name string) (bool, error) {
	if err := w.tryReading(ctx, name); !apierrors.IsForbidden(err) {
		return false, err
	}
	var namespace corev1.Namespace
	switch err := w.reader.Get(ctx, client.ObjectKey{Name: name}, &namespace); {
	case apierrors.IsNotFound(err):
		return true, nil
	case apierrors.IsForbidden(err):
		return false, nil
	default:
		return namespace.DeletionTimestamp != nil, err
	}
}

func (w watchedNamespaces) tryReading(ctx context.Context, name string) error {
	return w.reader.List(ctx, &v1.OrgConnectionList{}, client.InNamespace(name), client.Limit(1))
}

// Start implements manager.Runnable. It stops the manager once a deleted namespace and its Role are
// back, because only a restart can add a namespace to the caches.
func (w watchedNamespaces) Start(ctx context.Context) (recreated error) {
	_ = wait.PollUntilContextCancel(ctx, recreationPoll, false, func(ctx context.Context) (bool, error) {
		for _, name := range w.deleted {
			if w.tryReading(ctx, name) == nil {
				recreated = fmt.Errorf("the namespace %s is back, and is served after a restart", name)
			}
		}
		return recreated != nil, nil
	})
	return recreated
}

// NeedLeaderElection implements manager.LeaderElectionRunnable. Every replica has caches.
func (watchedNamespaces) NeedLeaderElection() bool { return false }
