{{- /*
Kubernetes empties a deleted namespace in no order, so the manager would lose its Role and the
connections' Secrets before it has revoked anything. A finalizer on the Role would outlast
`helm uninstall`, so this policy refuses those deletions instead, and Kubernetes tries again.

The deletions are allowed once the namespace's conditions name this policy (the namespace controller has
tried every kind, and did not only wait for pods) and do not name rolesync.dev (no Rolesync object is
left). So the message below must not contain rolesync.dev.
*/}}
{{- with .Values.watchNamespaces }}
{{- $suffix := include "rolesync.suffix" $ }}
{{- $name := print "rolesync-namespace-deletion" $suffix }}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: {{ $name }}
  labels:
    {{- include "rolesync.labels" $ | nindent 4 }}
spec:
  matchConstraints:
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: In
          values: {{ toJson . }}
    resourceRules:
      - apiGroups: [rbac.authorization.k8s.io]
        apiVersions: [v1]
        resources: [roles, rolebindings]
        operations: [DELETE]
      - apiGroups: [""]
        apiVersions: [v1]
        resources: [secrets]
        operations: [DELETE]
  matchConditions:
    - name: needed-by-the-manager
      expression: request.resource.resource == 'secrets' || oldObject.metadata.name == 'rolesync-manager{{ $suffix }}'
  variables:
    - name: messages
      expression: >-
        has(namespaceObject.status.conditions) ?
        namespaceObject.status.conditions.filter(c, has(c.message)).map(c, c.message) : []
  validations:
    - expression: >-
        namespaceObject.status.phase != 'Terminating' ||
        variables.messages.exists(m, m.contains('{{ $name }}')) && !variables.messages.exists(m, m.contains('rolesync.dev'))
      message: the manager needs its Role and this namespace's Secrets until Rolesync's objects are gone
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: {{ $name }}
  labels:
    {{- include "rolesync.labels" $ | nindent 4 }}
spec:
  policyName: {{ $name }}
  validationActions: [Deny]
{{- end }}
