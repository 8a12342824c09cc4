package manifest

import (
	"strings"

	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	"k8s.io/kube-openapi/pkg/validation/spec"
	"k8s.io/kube-openapi/pkg/validation/strfmt"
	"k8s.io/kube-openapi/pkg/validation/validate"
)

// schemaValidator is the API server's OpenAPI validator, but keeps the validator of each field. The API server builds
// those again for every object, which takes half of the time.
type schemaValidator struct{ root *validate.SchemaValidator }

func newSchemaValidator(schema *spec.Schema) schemaValidator {
	return schemaValidator{validatorAt(schema, "")}
}

func validatorAt(schema *spec.Schema, path string) *validate.SchemaValidator {
	byName := map[string]*validate.SchemaValidator{}
	for name, field := range schema.Properties {
		byName[name] = validatorAt(&field, strings.TrimPrefix(path+"."+name, "."))
	}
	return validate.NewSchemaValidator(schema, nil, path, strfmt.Default, func(options *validate.SchemaValidatorOptions) {
		// A CRD's schema has either properties or additionalProperties.
		if len(byName) > 0 {
			options.NewValidatorForField = func(name string, _ *spec.Schema, _ any, _ string, _ strfmt.Registry, _ ...validate.Option) validate.ValueValidator {
				return byName[name]
			}
		}
	})
}

// Validate implements validation.SchemaCreateValidator.
func (v schemaValidator) Validate(value any, _ ...validation.ValidationOption) *validate.Result {
	return v.root.Validate(value)
}
