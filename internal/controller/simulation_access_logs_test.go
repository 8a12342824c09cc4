package controller

import (
	"context"
	"strconv"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// This file has the part of the API server that keeps AccessLogs.

// readLogs fails as a write would during an outage. It takes none of the faults that are drawn for writes.
func (r *run) readLogs(read func() error) error {
	r.world.mu.Lock()
	defer r.world.mu.Unlock()
	if r.ctx.Err() != nil || time.Now().Before(r.world.apiBackAt) {
		return errCrashed
	}
	return read()
}

func (r *run) getLog(key client.ObjectKey, into *v1.AccessLog) error {
	return r.readLogs(func() error {
		stored := r.world.accessLogs[key]
		if stored == nil {
			return apierrors.NewNotFound(schema.GroupResource{}, key.Name)
		}
		stored.DeepCopyInto(into)
		return nil
	})
}

// List serves AccessLogs, which are all that the operator lists past its index.
func (r *run) List(_ context.Context, into client.ObjectList, options ...client.ListOption) error {
	asked := (&client.ListOptions{}).ApplyOptions(options)
	return r.readLogs(func() error {
		into.(*v1.AccessLogList).Items = r.world.storedLogs(func(stored *v1.AccessLog) bool {
			return stored.Namespace == asked.Namespace && asked.LabelSelector.Matches(labels.Set(stored.Labels))
		})
		return nil
	})
}

func (w *world) storedLogs(match func(*v1.AccessLog) bool) (found []v1.AccessLog) {
	for _, stored := range w.accessLogs {
		if match(stored) {
			found = append(found, *stored.DeepCopy())
		}
	}
	return found
}

// writeLog creates or updates.
func (r *run) writeLog(log *v1.AccessLog) error {
	w, key := r.world, client.ObjectKeyFromObject(log)
	return r.request(func() error {
		switch stored := w.accessLogs[key]; {
		case stored != nil && log.ResourceVersion == "":
			return apierrors.NewAlreadyExists(schema.GroupResource{}, key.Name)
		case stored != nil && stored.ResourceVersion != log.ResourceVersion:
			return apierrors.NewConflict(schema.GroupResource{}, key.Name, nil)
		}
		w.version++
		// A dead connection records its gap whenever that begins.
		if w.dead[connectionOfLog(log)] == "" {
			w.writes++
		}
		w.lastActivity, log.ResourceVersion = time.Now(), strconv.Itoa(w.version)
		w.accessLogs[key] = log.DeepCopy()
		w.tracef("operator saves AccessLog %s up to record %d", key, log.Spec.LastSequence)
		return nil
	})
}

func (r *run) deleteLog(log *v1.AccessLog) error {
	return r.request(func() error {
		delete(r.world.accessLogs, client.ObjectKeyFromObject(log))
		return nil
	})
}

// connectionOfLog is one of connectionNames.
func connectionOfLog(log *v1.AccessLog) string {
	if log.Spec.ConnectionRef.Kind == v1.KindClusterOrgConnection {
		return sharedConnection
	}
	return log.Namespace
}
