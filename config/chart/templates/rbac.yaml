apiVersion: v1
kind: ServiceAccount
{{ include "rolesync.metadata" (list . "rolesync-manager") }}

{{- $suffix := include "rolesync.suffix" . }}
{{- $name := print "rolesync-manager" $suffix }}
{{- $rules := (.Files.Get "files/manager_role.yaml" | fromYaml).rules }}
{{- if .Values.watchNamespaces }}
  {{- /* Only reading the CRDs and the watched namespaces stays cluster-wide: it tells whether they are being deleted. */}}
  {{- $clusterWide := list (dict "apiGroups" (list "") "resources" (list "namespaces") "resourceNames" .Values.watchNamespaces "verbs" (list "get")) }}
  {{- $namespaced := list }}
  {{- range $rules }}
    {{- $resources := without .resources "namespaces" "clusterorgconnections" "clusterorgconnections/status" "clusteruserblocks" "clusteruserblocks/status" }}
    {{- if has "customresourcedefinitions" .resources }}
      {{- $clusterWide = append $clusterWide . }}
    {{- else if $resources }}
      {{- $namespaced = append $namespaced (set . "resources" $resources) }}
    {{- end }}
  {{- end }}
  {{- $rules = $clusterWide }}
  {{- range .Values.watchNamespaces }}
    {{- include "rolesync.grant" (dict "root" $ "name" $name "namespace" . "rules" $namespaced) }}
  {{- end }}
{{- end }}
{{- include "rolesync.grant" (dict "root" . "name" $name "rules" $rules) }}

{{- $rules = include "rolesync.rules.leaderElection" . | fromYamlArray }}
{{- include "rolesync.grant" (dict "root" . "name" "rolesync-leader-election" "namespace" .Release.Namespace "rules" $rules) }}

{{- range list "files/viewer_role.yaml" "files/editor_role.yaml" "files/group_editor_role.yaml" "files/auditor_role.yaml" }}
{{- $role := $.Files.Get . | fromYaml }}
{{- $_ := set $role.metadata "name" (print $role.metadata.name $suffix) }}
{{- $_ = merge $role.metadata (dict "labels" (include "rolesync.labels" $ | fromYaml)) }}
---
{{ toYaml $role }}
{{- end }}
