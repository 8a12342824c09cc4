package webhook

import (
	"context"

	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:webhook:path=/warn-rolesync-dev-v1-role-in-use,mutating=false,failurePolicy=ignore,sideEffects=None,timeoutSeconds=2,groups=rolesync.dev,resources=orgroles;orgrolesets,verbs=delete,versions=v1,name=role-in-use.rolesync.dev,admissionReviewVersions=v1

const roleInUsePath = "/warn-rolesync-dev-v1-role-in-use"

// roleInUseWarning says why `kubectl delete` is about to hang. It refuses nothing.
type roleInUseWarning struct {
	decoder admission.Decoder
	cached  client.Reader
}

// Handle implements admission.Handler.
func (w roleInUseWarning) Handle(ctx context.Context, request admission.Request) admission.Response {
	return admission.Allowed("").WithWarnings(w.warnings(ctx, request)...)
}

// warnings has none for what cannot be read.
func (w roleInUseWarning) warnings(ctx context.Context, request admission.Request) []string {
	var role v1.OrgRole
	if request.Kind.Kind == v1.KindOrgRole && w.decoder.DecodeRaw(request.OldObject, &role) == nil {
		return plan.DeletionWarnings(&role, &role)
	}
	var set v1.OrgRoleSet
	var list v1.OrgRoleList
	if w.decoder.DecodeRaw(request.OldObject, &set) != nil || w.cached.List(ctx, &list, client.InNamespace(request.Namespace), client.HasLabels{v1.LabelParent}) != nil {
		return nil
	}
	children := make([]*v1.OrgRole, len(list.Items))
	for i := range list.Items {
		children[i] = &list.Items[i]
	}
	return plan.DeletionWarnings(&set, children...)
}
