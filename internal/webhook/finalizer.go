package webhook

import (
	"context"
	"fmt"

	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:webhook:path=/warn-rolesync-dev-v1-finalizer,mutating=false,failurePolicy=ignore,sideEffects=None,timeoutSeconds=2,groups=rolesync.dev,resources=orgroles;userrolebindings;orgusers;grouprolebindings;orgrolesets,verbs=update,versions=v1,name=finalizer.rolesync.dev,admissionReviewVersions=v1

const finalizerPath = "/warn-rolesync-dev-v1-finalizer"

// finalizerWarning warns whoever takes the finalizer off an object that is being deleted, as
// `kubectl replace` does. It refuses nothing, because that is also the way out when no manager runs.
// Its match conditions, in config/webhook/patch.yaml, choose the requests.
type finalizerWarning struct{ decoder admission.Decoder }

// Handle implements admission.Handler.
func (w finalizerWarning) Handle(_ context.Context, request admission.Request) admission.Response {
	allowed := admission.Allowed("")
	for _, kind := range plan.Kinds {
		old := kind.New()
		if kind.Name != request.Kind.Kind || w.decoder.DecodeRaw(request.OldObject, old) != nil {
			continue
		}
		if left := leftBehind(old); left != "" {
			return allowed.WithWarnings(fmt.Sprintf(
				"this removes Rolesync's finalizer, so the object goes before its deletion is done: %s; "+
					"to finish the job, apply the object again and then delete it", left))
		}
	}
	return allowed
}

// leftBehind is "" for an object whose deletion takes nothing away.
func leftBehind(object plan.Object) string {
	if managed, is := object.(plan.ManagedObject); is {
		if policy := plan.PolicyOf(managed); !policy.NeedsNoCleanup() && !policy.Orphan {
			return plan.LeftBehind(managed)
		}
	} else if parent := plan.NewParent(object); parent != nil && !parent.Observe && !parent.Orphan {
		return "its remaining children leave the backend as it is"
	}
	return ""
}
