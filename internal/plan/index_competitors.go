package plan

import (
	"encoding/json"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// The part of Index that keeps a decision cheap when one user has very many bindings. Of bindings that differ
// in nothing but name and age only the oldest can win, so a decision need not look at the others.

// manyBindings is how many bindings a key must have for them to be grouped. Other keys cost no memory.
const manyBindings = 32

// duplicateBindings has the bindings of one key by their fingerprint, oldest first.
type duplicateBindings map[string][]*v1.UserRoleBinding

// Competitors implements Cluster.
func (x *Index) Competitors(key Key) (found []ManagedObject) {
	x.mu.RLock()
	groups, grouped := x.duplicates[key]
	for _, group := range groups {
		// The oldest may be the binding that asks.
		for _, binding := range group[:min(len(group), 2)] {
			found = append(found, binding)
		}
	}
	x.mu.RUnlock()
	if !grouped {
		if found = x.Find(v1.KindUserRoleBinding, key); len(found) > manyBindings {
			x.groupDuplicates(key)
			return x.Competitors(key)
		}
	}
	return found
}

func (x *Index) groupDuplicates(key Key) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for _, object := range x.byKind[v1.KindUserRoleBinding].Find(key) {
		if x.duplicates[key] == nil {
			x.duplicates[key] = duplicateBindings{}
		}
		x.duplicates[key].add(object.(*v1.UserRoleBinding))
	}
}

// updateDuplicates adds or removes a binding under those of its keys that are grouped.
func (x *Index) updateDuplicates(object ManagedObject, keys []Key, change func(duplicateBindings, *v1.UserRoleBinding)) {
	binding, isBinding := object.(*v1.UserRoleBinding)
	for _, key := range keys {
		if groups := x.duplicates[key]; isBinding && groups != nil {
			if change(groups, binding); len(groups) == 0 {
				delete(x.duplicates, key)
			}
		}
	}
}

func (d duplicateBindings) add(binding *v1.UserRoleBinding) {
	fingerprint := fingerprintOf(binding)
	if i, present := slices.BinarySearchFunc(d[fingerprint], binding, byAge); !present {
		d[fingerprint] = slices.Insert(d[fingerprint], i, binding)
	}
}

func (d duplicateBindings) remove(binding *v1.UserRoleBinding) {
	fingerprint := fingerprintOf(binding)
	if i, present := slices.BinarySearchFunc(d[fingerprint], binding, byAge); present {
		d[fingerprint] = slices.Delete(d[fingerprint], i, i+1)
	}
	if len(d[fingerprint]) == 0 {
		delete(d, fingerprint)
	}
}

func byAge(a, b *v1.UserRoleBinding) int { return rank{object: a}.compare(rank{object: b}) }

// fingerprintOf covers all that competitorsOf reads of a binding. It takes the whole spec and status, less what
// is only for show, so that a new field keeps bindings apart by default.
func fingerprintOf(binding *v1.UserRoleBinding) string {
	spec, status := binding.Spec, binding.Status
	if normalize(spec.Reason) != "" {
		spec.Reason = "given"
	}
	status.Progress, status.User, status.Role, status.PreviousRole, status.Scopes, status.StartProblem = v1.Progress{}, "", "", "", nil, ""
	// The JSON of the spec drops fractions of a second.
	times := []time.Time{timeOrZero(spec.NotBefore), timeOrZero(spec.ExpiresAt)}
	if spec.ExpiresAt != nil {
		// A grant rule's maxDuration can count from this.
		times = append(times, binding.CreationTimestamp.Time)
	}
	encoded, err := json.Marshal([]any{binding.Namespace, spec, status, times, PolicyOf(binding), ReadyOf(binding).Reason, expiryConfirmed(binding)})
	if _, isChild := ParentOf(binding); isChild || err != nil {
		// A child also depends on its parent, and has no duplicates.
		return nameOf(binding)
	}
	return string(encoded)
}
