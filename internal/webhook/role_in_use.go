package webhook

import (
	"context"

	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:webhook:path=/warn-rolesync-dev-v1-role-in-use,mutating=false,failurePolicy=ignore,sideEffects=None,timeoutSeconds=2,groups=rolesync.dev,resources=orgroles,verbs=delete,versions=v1,name=role-in-use.rolesync.dev,admissionReviewVersions=v1

const roleInUsePath = "/warn-rolesync-dev-v1-role-in-use"

// roleInUseWarning says why `kubectl delete` is about to hang. It refuses nothing.
type roleInUseWarning struct{ decoder admission.Decoder }

// Handle implements admission.Handler.
func (w roleInUseWarning) Handle(_ context.Context, request admission.Request) admission.Response {
	var role v1.OrgRole
	if w.decoder.DecodeRaw(request.OldObject, &role) != nil {
		return admission.Allowed("")
	}
	return admission.Allowed("").WithWarnings(plan.DeletionWarnings(&role)...)
}
