package export

import (
	"fmt"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// scheduledEntries keeps the bindings that have yet to start. The backend shows nothing of them, and pruning would
// delete them if the export left them out.
func (e exporter) scheduledEntries() (entries []*entry) {
	for _, old := range e.existing.scheduled {
		if parent, isChild := plan.ParentOf(old); isChild {
			e.leftToParents[parent]++
			continue
		}
		binding := &v1.UserRoleBinding{ObjectMeta: e.meta(old.Name), Spec: *old.Spec.DeepCopy()}
		spec := &binding.Spec
		spec.ConnectionRef, spec.DeletionPolicy = e.connectionRef(), unlessDefault(spec.DeletionPolicy, v1.DeletionPolicyDelete)
		if spec.RoleRef.Kind == v1.RoleKindOrgRole {
			spec.RoleRef.Kind = ""
		}
		if e.Observe {
			spec.Management = v1.ManagementObserve
		} else if spec.Management == v1.ManagementManage {
			spec.Management = ""
		}
		entries = append(entries, &entry{subject: fmt.Sprintf("the scheduled binding %q", old.Name), variants: []variant{{object: binding}}})
	}
	return entries
}
