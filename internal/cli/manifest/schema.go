package manifest

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/listtype"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/objectmeta"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/pruning"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	metavalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation/field"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"sigs.k8s.io/yaml"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/config/crd"
	"github.com/rolesync/rolesync/internal/plan"
)

// kind checks objects with the API server's own code and the CRD that ships with this build.
type kind struct {
	plan.Kind
	namespaced bool
	structure  *schema.Structural
	// withStatus is for unknown fields, which the API server refuses in a status too.
	withStatus *schema.Structural
	validator  schemaValidator
	// rules are compiled when first needed, which takes a while.
	rules func() *cel.Validator
}

var loadKinds = sync.OnceValues(func() (map[string]*kind, error) {
	kinds := map[string]*kind{}
	for _, known := range plan.Kinds {
		loaded, err := loadKind(known)
		if err != nil {
			return nil, fmt.Errorf("load the schema of %s: %w", known.Name, err)
		}
		kinds[known.Name] = loaded
	}
	return kinds, nil
})

func loadKind(known plan.Kind) (*kind, error) {
	content, err := crd.Files.ReadFile("bases/" + v1.GroupVersion.Group + "_" + strings.ToLower(known.Name) + "s.yaml")
	if err != nil {
		return nil, err
	}
	var definition apiextensionsv1.CustomResourceDefinition
	if err := yaml.Unmarshal(content, &definition); err != nil {
		return nil, err
	}
	var properties apiextensions.JSONSchemaProps
	if err := apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(
		definition.Spec.Versions[0].Schema.OpenAPIV3Schema, &properties, nil); err != nil {
		return nil, err
	}
	k := &kind{Kind: known, namespaced: definition.Spec.Scope == apiextensionsv1.NamespaceScoped}
	if k.withStatus, err = schema.NewStructural(&properties); err != nil {
		return nil, err
	}
	// Applying a manifest never sets status.
	delete(properties.Properties, "status")
	if k.structure, err = schema.NewStructural(&properties); err != nil {
		return nil, err
	}
	_, openAPI, err := validation.NewSchemaValidator(&properties)
	if err != nil {
		return nil, err
	}
	k.validator = newSchemaValidator(openAPI)
	k.rules = sync.OnceValue(func() *cel.Validator { return cel.NewValidator(k.structure, true, celconfig.PerCallLimit) })
	return k, nil
}

// keyOf gives the namespace to an object that needs one and states none.
func (k *kind) keyOf(raw *unstructured.Unstructured, namespace string) plan.ObjectKey {
	key := plan.ObjectKey{Kind: k.Name, Name: raw.GetName()}
	if k.namespaced {
		key.Namespace = cmp.Or(raw.GetNamespace(), namespace)
	}
	return key
}

// admit returns the object with its defaults, or what the API server would refuse in it.
func (k *kind) admit(raw *unstructured.Unstructured, key plan.ObjectKey) (plan.Object, plan.FieldErrors) {
	content := raw.Object
	if raw.GetAPIVersion() != v1.GroupVersion.String() {
		return nil, plan.FieldErrors{{Field: "apiVersion", Message: "is missing or unknown; write apiVersion: " + v1.GroupVersion.String()}}
	}
	faults := slices.Concat(checkMetadata(content, key, metavalidation.NameIsDNSSubdomain), k.unknownFields(content))
	delete(content, "status")
	defaulting.PruneNonNullableNullsWithoutDefaults(content, k.structure)
	defaulting.Default(content, k.structure)

	refusals := slices.Concat(
		validation.ValidateCustomResource(nil, content, k.validator), listtype.ValidateListSetsAndMaps(nil, k.structure, content))
	if len(refusals) == 0 {
		refusals = k.checkRules(content, nil)
	}
	if faults = append(faults, explain(refusals)...); len(faults) > 0 {
		return nil, faults
	}

	object := k.New()
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(content, object); err != nil {
		return nil, plan.FieldErrors{{Field: "spec", Message: "holds a value that cannot be read: " + err.Error()}}
	}
	object.SetNamespace(key.Namespace)
	object.SetDeletionTimestamp(nil)
	return object, nil
}

func (k *kind) checkRules(content fields, old any) field.ErrorList {
	refusals, _ := k.rules().Validate(context.Background(), nil, k.structure, content, old, celconfig.RuntimeCELCostBudget)
	return refusals
}

func checkMetadata(content fields, key plan.ObjectKey, checkName metavalidation.ValidateNameFunc) plan.FieldErrors {
	meta, _, unknown, err := objectmeta.GetObjectMetaWithOptions(content, objectmeta.ObjectMetaOptions{ReturnUnknownFieldPaths: true})
	if err != nil {
		return plan.FieldErrors{{Field: "metadata", Message: err.Error() + "; quote names, labels and annotations that look like numbers or booleans"}}
	}
	var faults plan.FieldErrors
	for _, path := range unknown {
		faults = append(faults, plan.FieldError{Field: path, Message: "unknown field; check its spelling and indentation"})
	}
	if key.Name == "" {
		return append(faults, plan.FieldError{Field: "metadata.name", Message: "is required; add it"})
	}
	// The API server sets or clears the other fields.
	stated := metav1.ObjectMeta{
		Name: key.Name, GenerateName: meta.GenerateName, Namespace: key.Namespace,
		Labels: meta.Labels, Annotations: meta.Annotations, Finalizers: meta.Finalizers, OwnerReferences: meta.OwnerReferences,
	}
	return append(faults, explain(
		metavalidation.ValidateObjectMeta(&stated, key.Namespace != "", checkName, field.NewPath("metadata")))...)
}

func (k *kind) unknownFields(content fields) plan.FieldErrors {
	var faults plan.FieldErrors
	for _, path := range pruning.PruneWithOptions(content, k.withStatus, true, schema.UnknownFieldPathOptions{TrackUnknownFieldPaths: true}) {
		parent, name := k.withStatus, path
		for step := range strings.SplitSeq(path, ".") {
			name, _, _ = strings.Cut(step, "[")
			child, known := parent.Properties[name]
			if !known {
				break
			}
			if parent = &child; child.Items != nil {
				parent = child.Items
			}
		}
		fix := suggest(name, slices.Sorted(maps.Keys(parent.Properties)))
		faults = append(faults, plan.FieldError{Field: path, Message: "unknown field; " + fix})
	}
	return faults
}

// explain leaves out the refused values, since a URL may hold a password.
func explain(refusals field.ErrorList) plan.FieldErrors {
	var faults plan.FieldErrors
	for _, refusal := range refusals {
		message := strings.TrimPrefix(refusal.Detail, refusal.Field+" in body ")
		switch {
		case refusal.Type == field.ErrorTypeRequired:
			message = cmp.Or(message, "is required; add it")
		case refusal.Type == field.ErrorTypeDuplicate:
			message = "repeats an earlier entry; remove it"
		case refusal.Type == field.ErrorTypeNotSupported:
			message = "is not one of the " + message
		case strings.Contains(message, " evaluating rule: must be a date and a time"):
			// The text has the form of a date, and CEL has failed to convert it.
			message = "is a day or a time of day that does not exist, such as February 30; write it like 2027-02-28T18:00:00Z"
		case strings.HasPrefix(message, "must be of type string"):
			message += "; if it is meant as text, quote it"
		case strings.HasPrefix(message, "must be of type array"):
			message += "; write a list, with - before each item"
		}
		faults = append(faults, plan.FieldError{Field: refusal.Field, Message: cmp.Or(message, refusal.Type.String())})
	}
	return faults
}

// CheckUpdate returns what the schema refuses in changing one object into another.
func CheckUpdate(old, updated plan.Object) (plan.FieldErrors, error) {
	kinds, err := loadKinds()
	if err != nil {
		return nil, err
	}
	var versions [2]fields
	for i, object := range []plan.Object{old, updated} {
		if versions[i], err = runtime.DefaultUnstructuredConverter.ToUnstructured(object); err != nil {
			return nil, err
		}
		delete(versions[i], "status")
	}
	return explain(kinds[plan.KeyOf(updated).Kind].checkRules(versions[1], versions[0])), nil
}
