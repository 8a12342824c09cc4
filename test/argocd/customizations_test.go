package argocd

import (
	"encoding/json"
	"slices"
	"sync"

	"github.com/argoproj/gitops-engine/pkg/health"
	jsonpatch "github.com/evanphx/json-patch/v5"
	"github.com/itchyny/gojq"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/yaml"
)

const patchFile = "config/argocd/argocd-cm-patch.yaml"

// customizations are entries of argocd-cm, used as Argo CD uses them.
type customizations map[string]string

var argocdCM = sync.OnceValue(func() customizations {
	var patch corev1.ConfigMap
	Expect(yaml.UnmarshalStrict(shipped(patchFile), &patch)).To(Succeed())
	return patch.Data
})

// assessment is what a health check returns.
type assessment struct {
	Status          health.HealthStatusCode `json:"status"`
	Message         string                  `json:"message"`
	DeletionMessage string                  `json:"deletionMessage"`
}

type actionSet struct {
	Discovery   string   `json:"discovery.lua"`
	Definitions []action `json:"definitions"`
}

type action struct {
	Name   string `json:"name"`
	Script string `json:"action.lua"`
}

func (c customizations) entry(purpose string, object *unstructured.Unstructured) string {
	return c["resource.customizations."+purpose+"."+object.GroupVersionKind().Group+"_"+object.GetKind()]
}

func (c customizations) assess(object *unstructured.Unstructured) (result assessment) {
	GinkgoHelper()
	returned := runLua(c.entry("health", object), object)
	Expect(runtime.DefaultUnstructuredConverter.FromUnstructuredWithValidation(returned, &result, true)).To(Succeed())
	return result
}

// GetResourceHealth answers the engine.
func (c customizations) GetResourceHealth(object *unstructured.Unstructured) (*health.HealthStatus, error) {
	if c.entry("health", object) == "" {
		return nil, nil
	}
	result := c.assess(object)
	return &health.HealthStatus{Status: result.Status, Message: result.Message}, nil
}

// Normalize answers the engine's diff. Argo CD deletes what each jq path expression selects.
func (c customizations) Normalize(object *unstructured.Unstructured) error {
	GinkgoHelper()
	var ignored struct {
		JQPathExpressions []string `json:"jqPathExpressions"`
	}
	Expect(yaml.UnmarshalStrict([]byte(c.entry("ignoreDifferences", object)), &ignored)).To(Succeed())
	for _, path := range ignored.JQPathExpressions {
		var plain map[string]any
		Expect(json.Unmarshal(must(object.MarshalJSON()), &plain)).To(Succeed())
		result, _ := must(gojq.Parse("del(" + path + ")")).Run(plain).Next()
		Expect(result).To(BeAssignableToTypeOf(plain))
		Expect(object.UnmarshalJSON(must(json.Marshal(result)))).To(Succeed())
	}
	return nil
}

func (c customizations) actions(object *unstructured.Unstructured) (set actionSet) {
	GinkgoHelper()
	Expect(yaml.UnmarshalStrict([]byte(c.entry("actions", object)), &set)).To(Succeed())
	return set
}

// offered returns the actions that are not disabled.
func (c customizations) offered(object *unstructured.Unstructured) (names []string) {
	GinkgoHelper()
	for name, settings := range runLua(c.actions(object).Discovery, object) {
		if fields, _ := settings.(map[string]any); fields["disabled"] != true {
			names = append(names, name)
		}
	}
	return names
}

// patchOf returns the merge patch that the action comes to.
func (c customizations) patchOf(name string, object *unstructured.Unstructured) []byte {
	GinkgoHelper()
	Expect(c.offered(object)).To(ContainElement(name))
	definitions := c.actions(object).Definitions
	i := slices.IndexFunc(definitions, func(defined action) bool { return defined.Name == name })
	Expect(i).NotTo(Equal(-1), "the action %s is offered but not defined", name)
	before, after := runLua("return obj", object), runLua(definitions[i].Script, object)
	return must(jsonpatch.CreateMergePatch(must(json.Marshal(before)), must(json.Marshal(after))))
}
