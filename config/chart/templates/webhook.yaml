apiVersion: v1
kind: Service
{{ include "rolesync.metadata" (list . "rolesync-webhook") }}
spec:
  selector:
    {{- include "rolesync.labels" . | nindent 4 }}
  ports:
    - name: webhook
      port: 9443
      targetPort: webhook
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: rolesync{{ include "rolesync.suffix" . }}
  labels:
    {{- include "rolesync.labels" . | nindent 4 }}
  {{- if .Values.certManager.enabled }}
  annotations:
    cert-manager.io/inject-ca-from: {{ .Release.Namespace }}/rolesync-webhook
  {{- end }}
webhooks:
  {{- $patches := dict }}
  {{- range (.Files.Get "files/webhook_patch.yaml" | fromYaml).webhooks }}
    {{- $_ := set $patches .name . }}
  {{- end }}
  {{- range $webhook := (.Files.Get "files/webhooks.yaml" | fromYaml).webhooks }}
    {{- $patch := get $patches $webhook.name }}
    {{- $_ := mergeOverwrite $webhook.clientConfig.service $patch.clientConfig.service (dict "namespace" $.Release.Namespace) }}
    {{- $_ = set $webhook "matchConditions" $patch.matchConditions }}
    {{- with $.Values.watchNamespaces }}
      {{- $watched := dict "key" "kubernetes.io/metadata.name" "operator" "In" "values" . }}
      {{- $_ = set $webhook "namespaceSelector" (dict "matchExpressions" (list $watched)) }}
    {{- end }}
    {{- if not (and $.Values.watchNamespaces (hasPrefix "cluster" $webhook.name)) }}
      {{- toYaml (list $webhook) | nindent 2 }}
    {{- end }}
  {{- end }}
