// Package webhook refuses at admission what plan can tell is wrong without asking a backend. It is
// early notice only: the controllers enforce every rule again.
package webhook

import (
	"context"
	"fmt"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/validation/field"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// Options configure the webhook as the same fields do the controllers.
type Options struct {
	Drivers      backend.Drivers
	AllowedHosts []string
	Namespaced   bool
}

func register[T plan.Object](manager ctrl.Manager, object T, options Options) error {
	validator := validator[T]{readers{cached: manager.GetClient(), live: manager.GetAPIReader(), Options: options}}
	if err := ctrl.NewWebhookManagedBy(manager, object).WithValidator(validator).Complete(); err != nil {
		return fmt.Errorf("register the %s webhook: %w", plan.KeyOf(object).Kind, err)
	}
	return nil
}

type validator[T plan.Object] struct{ readers }

func (v validator[T]) validate(ctx context.Context, object T, skipCache bool) plan.Validation {
	references := references{readers: v.readers, ctx: ctx, skipCache: skipCache}
	return plan.Admission{References: references, Drivers: v.Drivers, AllowedHosts: v.AllowedHosts, Now: time.Now()}.Validate(object)
}

func (v validator[T]) ValidateCreate(ctx context.Context, object T) (admission.Warnings, error) {
	validation := v.validate(ctx, object, false)
	if len(validation.Errors) > 0 {
		// A ceiling that was raised a moment ago must not cause a refusal.
		validation = v.validate(ctx, object, true)
	}
	if len(validation.Errors) == 0 {
		return validation.Warnings, nil
	}
	errs := make(field.ErrorList, len(validation.Errors))
	for i, err := range validation.Errors {
		errs[i] = &field.Error{Type: field.ErrorTypeInvalid, Field: err.Field, BadValue: field.OmitValueType{}, Detail: err.Message}
	}
	return validation.Warnings, apierrors.NewInvalid(v1.GroupVersion.WithKind(plan.KeyOf(object).Kind).GroupKind(), object.GetName(), errs)
}

func (v validator[T]) ValidateUpdate(ctx context.Context, old, object T) (admission.Warnings, error) {
	if !plan.NeedsValidation(old, object) {
		return nil, nil
	}
	return v.ValidateCreate(ctx, object)
}

func (validator[T]) ValidateDelete(context.Context, T) (admission.Warnings, error) { return nil, nil }
