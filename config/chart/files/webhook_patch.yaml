# What the markers leave out of manifests.yaml. The chart and `make up` read this file too.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: validating-webhook-configuration
webhooks:
  - name: clusterorgconnection.rolesync.dev
    clientConfig: &client
      service:
        name: rolesync-webhook
        namespace: rolesync-system
        port: 9443
    # The webhook fails closed, so it is asked only about what it could refuse. With the manager down,
    # an object can still be deleted, paused, orphaned or freed of its finalizer.
    matchConditions: &conditions
      - name: not-being-deleted
        expression: "!has(object.metadata.deletionTimestamp)"
      - name: new-or-changed-spec
        expression: >-
          request.operation == 'CREATE' ||
          (object.spec.map(key, key) + oldObject.spec.map(key, key)).exists(key,
          !(key in ['suspend', 'deletionPolicy']) &&
          !(key in object.spec && key in oldObject.spec && object.spec[key] == oldObject.spec[key]))
  - name: clusteruserblock.rolesync.dev
    clientConfig: *client
    matchConditions: *conditions
  # This one only warns and fails open. The manager's own removal of the finalizer does not call it.
  - name: finalizer.rolesync.dev
    clientConfig: *client
    matchConditions:
      - name: removes-the-finalizer-during-deletion
        expression: >-
          has(oldObject.metadata.deletionTimestamp) &&
          'rolesync.dev/finalizer' in oldObject.metadata.?finalizers.orValue([]) &&
          !('rolesync.dev/finalizer' in object.metadata.?finalizers.orValue([]))
      - name: not-by-the-manager
        expression: "request.options.?fieldManager.orValue('') != 'manager'"
  - name: grouprolebinding.rolesync.dev
    clientConfig: *client
    matchConditions: *conditions
  - name: orgconnection.rolesync.dev
    clientConfig: *client
    matchConditions: *conditions
  - name: orggroup.rolesync.dev
    clientConfig: *client
    matchConditions: *conditions
  - name: orgrole.rolesync.dev
    clientConfig: *client
    matchConditions: *conditions
  # A set has suspend and deletionPolicy in its template.
  - name: orgroleset.rolesync.dev
    clientConfig: *client
    matchConditions:
      - name: not-being-deleted
        expression: "!has(object.metadata.deletionTimestamp)"
      - name: new-or-changed-spec
        expression: >-
          request.operation == 'CREATE' || object.spec.connectionSelector != oldObject.spec.connectionSelector ||
          (object.spec.template.map(key, key) + oldObject.spec.template.map(key, key)).exists(key,
          !(key in ['suspend', 'deletionPolicy']) &&
          !(key in object.spec.template && key in oldObject.spec.template &&
          object.spec.template[key] == oldObject.spec.template[key]))
  - name: orguser.rolesync.dev
    clientConfig: *client
    matchConditions: *conditions
  # This one only warns and fails open, so it never stops a deletion.
  - name: role-in-use.rolesync.dev
    clientConfig: *client
    matchConditions:
      - name: may-have-holders
        expression: "request.kind.kind == 'OrgRoleSet' || oldObject.?status.?holders.orValue(0) > 0"
  - name: userblock.rolesync.dev
    clientConfig: *client
    matchConditions: *conditions
  - name: userrolebinding.rolesync.dev
    clientConfig: *client
    matchConditions: *conditions
