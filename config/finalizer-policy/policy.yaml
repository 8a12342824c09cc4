# The API server adds the finalizer as it creates an object, which saves the manager one write for each.
# Without this policy, the manager adds the finalizer itself. Needs Kubernetes 1.36 or later.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: rolesync-finalizer
  labels:
    app.kubernetes.io/name: rolesync
spec:
  failurePolicy: Ignore
  reinvocationPolicy: Never
  matchConstraints:
    resourceRules:
      - apiGroups: [rolesync.dev]
        apiVersions: [v1]
        resources: [orgroles, userrolebindings, orgusers]
        operations: [CREATE]
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        # An object that only observes has nothing to clean up. One with other finalizers is left to the manager.
        expression: >-
          has(object.metadata.finalizers) || object.?spec.?management.orValue('') != 'Manage' ? [] :
          [JSONPatch{op: 'add', path: '/metadata/finalizers', value: ['rolesync.dev/finalizer']}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: rolesync-finalizer
  labels:
    app.kubernetes.io/name: rolesync
spec:
  policyName: rolesync-finalizer
