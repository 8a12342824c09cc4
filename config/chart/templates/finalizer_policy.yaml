{{- /* `helm upgrade --reuse-values` from an earlier release has no finalizerPolicy. */}}
{{- if and (.Values.finalizerPolicy).enabled (.Capabilities.APIVersions.Has "admissionregistration.k8s.io/v1/MutatingAdmissionPolicy") }}
{{- $name := print "rolesync-finalizer" (include "rolesync.suffix" .) }}
{{- range .Files.Get "files/finalizer_policy.yaml" | splitList "\n---\n" }}
  {{- $object := fromYaml . }}
  {{- $_ := set $object.metadata "name" $name }}
  {{- if hasKey $object.spec "policyName" }}
    {{- $_ = set $object.spec "policyName" $name }}
  {{- else if $.Values.watchNamespaces }}
    {{- /* Elsewhere, no manager would remove the finalizer. */}}
    {{- $watched := dict "key" "kubernetes.io/metadata.name" "operator" "In" "values" $.Values.watchNamespaces }}
    {{- $_ = set $object.spec.matchConstraints "namespaceSelector" (dict "matchExpressions" (list $watched)) }}
  {{- end }}
---
{{ toYaml $object }}
{{- end }}
{{- end }}
