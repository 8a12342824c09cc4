package controller

import (
	"sync"

	"k8s.io/apimachinery/pkg/types"
)

// memos holds one controller's memo of each object. Its zero value is ready for use. The work queue
// lets only one reconcile at a time near a name.
type memos[M interface{ objectUID() types.UID }] struct {
	mu     sync.Mutex
	byName map[types.NamespacedName]M
}

// recall reports false also for the memo of an earlier object of that name.
func (m *memos[M]) recall(name types.NamespacedName, uid types.UID) (M, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	known, found := m.byName[name]
	return known, found && known.objectUID() == uid
}

func (m *memos[M]) put(name types.NamespacedName, fresh M) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.byName == nil {
		m.byName = map[types.NamespacedName]M{}
	}
	m.byName[name] = fresh
}

func (m *memos[M]) take(name types.NamespacedName) (M, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	known, found := m.byName[name]
	delete(m.byName, name)
	return known, found
}
