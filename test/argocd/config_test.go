package argocd

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"
)

var _ = Describe("config/argocd", func() {
	It("has the same entries in the patch and in the Helm values", func() {
		var values struct {
			Configs struct{ CM customizations }
		}
		Expect(yaml.UnmarshalStrict(shipped("config/argocd/helm-values.yaml"), &values)).To(Succeed())
		Expect(values.Configs.CM).To(Equal(argocdCM()))
	})

	It("has a health check for every CRD, actions for those that reach a backend, and diff rules for those with references", func() {
		installed := strings.Fields(cluster.kubectl("get", "crds", "--output=jsonpath={.items[*].spec.names.kind}"))
		// AccessLogs are never in Git.
		installed = slices.DeleteFunc(installed, func(kind string) bool { return kind == "AccessLog" })
		Expect(kinds).To(ConsistOf(installed))
		var keys []string
		for _, kind := range installed {
			keys = append(keys, "resource.customizations.health.rolesync.dev_"+kind)
			if kind != "OrgGroup" {
				keys = append(keys, "resource.customizations.actions.rolesync.dev_"+kind)
			}
		}
		for _, kind := range []string{"OrgRole", "OrgUser", "UserRoleBinding", "GroupRoleBinding", "OrgRoleSet"} {
			keys = append(keys, "resource.customizations.ignoreDifferences.rolesync.dev_"+kind)
		}
		Expect(slices.Collect(maps.Keys(argocdCM()))).To(ConsistOf(keys))
	})

	It("patches argocd-cm and keeps its other settings", func() {
		cluster.kubectl("create", "configmap", "argocd-cm", "--from-literal=admin.enabled=false")
		output := cluster.kubectl("patch", "configmap", "argocd-cm", "--type", "merge", "--patch-file", patchFile, "--output=json")

		var patched corev1.ConfigMap
		Expect(json.Unmarshal([]byte(output), &patched)).To(Succeed())
		wanted := maps.Clone(argocdCM())
		wanted["admin.enabled"] = "false"
		Expect(customizations(patched.Data)).To(Equal(wanted))
	})
})
