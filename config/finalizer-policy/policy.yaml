# The API server adds the finalizer as it creates an object, which saves the manager one write for each. It also
# keeps the finalizer through `kubectl replace`. Without this policy, the manager adds the finalizer when it next
# sees the object. Needs Kubernetes 1.36 or later.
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
      - apiGroups: [rolesync.dev]
        apiVersions: [v1]
        resources: [orgroles, userrolebindings, orgusers, grouprolebindings, orgrolesets, orgconnections, clusterorgconnections]
        operations: [UPDATE]
  matchConditions:
    # A new object that only observes has nothing to clean up. Once an object is being deleted, removing its
    # finalizer by hand is the way out when no manager runs.
    - name: lacks-a-finalizer-that-it-needs
      expression: >-
        !('rolesync.dev/finalizer' in object.metadata.?finalizers.orValue([])) &&
        (request.operation == 'CREATE' ? object.?spec.?management.orValue('') == 'Manage' :
        !has(oldObject.metadata.deletionTimestamp) && 'rolesync.dev/finalizer' in oldObject.metadata.?finalizers.orValue([]))
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          has(object.metadata.finalizers) ?
          [JSONPatch{op: 'add', path: '/metadata/finalizers/-', value: 'rolesync.dev/finalizer'}] :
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
