---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: orgrolesets.rolesync.dev
spec:
  group: rolesync.dev
  names:
    categories:
    - rolesync
    kind: OrgRoleSet
    listKind: OrgRoleSetList
    plural: orgrolesets
    singular: orgroleset
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.connections
      name: Connections
      type: integer
    - jsonPath: .status.ready
      name: Roles-Ready
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Message
      priority: 1
      type: string
    name: v1
    schema:
      openAPIV3Schema:
        description: |-
          OrgRoleSet keeps one role the same in many organizations, by making an OrgRole for each connection.
          Deleting it deletes those.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: spec is the role, and where it is to be.
            properties:
              connectionSelector:
                description: |-
                  connectionSelector chooses the connections. On one that stops matching, the role is deleted once
                  nobody holds it.
                properties:
                  kind:
                    default: OrgConnection
                    description: |-
                      kind is OrgConnection (the default), for those of the object's own namespace, or
                      ClusterOrgConnection, for those that admit the namespace as a tenant.
                    enum:
                    - OrgConnection
                    - ClusterOrgConnection
                    type: string
                  matchExpressions:
                    description: matchExpressions is a list of label selector requirements.
                      The requirements are ANDed.
                    items:
                      description: |-
                        A label selector requirement is a selector that contains values, a key, and an operator that
                        relates the key and values.
                      properties:
                        key:
                          description: key is the label key that the selector applies
                            to.
                          type: string
                        operator:
                          description: |-
                            operator represents a key's relationship to a set of values.
                            Valid operators are In, NotIn, Exists and DoesNotExist.
                          type: string
                        values:
                          description: |-
                            values is an array of string values. If the operator is In or NotIn,
                            the values array must be non-empty. If the operator is Exists or DoesNotExist,
                            the values array must be empty. This array is replaced during a strategic
                            merge patch.
                          items:
                            type: string
                          type: array
                          x-kubernetes-list-type: atomic
                      required:
                      - key
                      - operator
                      type: object
                    type: array
                    x-kubernetes-list-type: atomic
                  matchLabels:
                    additionalProperties:
                      type: string
                    description: |-
                      matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels
                      map is equivalent to an element of matchExpressions, whose key field is "key", the
                      operator is "In", and the values array contains only "value". The requirements are ANDed.
                    type: object
                type: object
                x-kubernetes-map-type: atomic
              template:
                description: template is the role, as in an OrgRole's spec.
                properties:
                  adoption:
                    default: Never
                    description: |-
                      adoption says what to do with a role of this name that is not ours: Never (the default), IfUnowned or
                      Always.
                    enum:
                    - Never
                    - IfUnowned
                    - Always
                    type: string
                  deletionPolicy:
                    default: Delete
                    description: |-
                      deletionPolicy is Delete (the default), or Orphan to leave the role when the set is deleted or a
                      connection stops matching.
                    enum:
                    - Delete
                    - Orphan
                    type: string
                  description:
                    description: description says what the role is for.
                    maxLength: 1000
                    type: string
                  displayName:
                    description: displayName is the name that people see, where the
                      backend has one.
                    maxLength: 128
                    minLength: 1
                    type: string
                  includes:
                    description: |-
                      includes names OrgRoleSets or OrgRoles of the namespace, whose permissions this role grants as well.
                      Where both kinds have the name, it means the set.
                    items:
                      maxLength: 253
                      minLength: 1
                      type: string
                    maxItems: 32
                    type: array
                    x-kubernetes-list-type: atomic
                  management:
                    default: Manage
                    description: management is Manage (the default), or Observe to
                      only report.
                    enum:
                    - Manage
                    - Observe
                    type: string
                  orgStack:
                    description: orgStack holds the settings that only OrgStack has.
                    properties:
                      isDefault:
                        description: isDefault gives the role to every new member.
                        type: boolean
                      metadata:
                        additionalProperties:
                          description: Text is the value of an attribute or of metadata.
                          maxLength: 1024
                          type: string
                        description: metadata is free text by key. The key "rolesync"
                          is kept for the ownership mark.
                        maxProperties: 64
                        type: object
                    type: object
                  permissions:
                    description: permissions are what the role grants, in the backend's
                      own strings.
                    items:
                      maxLength: 128
                      minLength: 1
                      type: string
                    maxItems: 512
                    type: array
                    x-kubernetes-list-type: atomic
                  roleName:
                    description: |-
                      roleName is the role's identity at the backend. Omitted, it is the set's metadata.name in the backend's
                      spelling. It cannot change.
                    maxLength: 128
                    minLength: 1
                    type: string
                  suspend:
                    description: suspend stops writes for all the roles. Its status
                      is still updated.
                    type: boolean
                type: object
                x-kubernetes-validations:
                - fieldPath: .roleName
                  message: roleName cannot be changed, added or removed; change displayName,
                    or create another OrgRoleSet
                  rule: has(self.roleName) == has(oldSelf.roleName) && (!has(self.roleName)
                    || self.roleName == oldSelf.roleName)
                - fieldPath: .permissions
                  message: 'list the role''s permissions, or set management: Observe'
                  reason: FieldValueRequired
                  rule: self.management == 'Observe' || has(self.permissions) || (has(self.includes)
                    && size(self.includes) > 0)
            required:
            - connectionSelector
            - template
            type: object
          status:
            default: {}
            description: status sums up the OrgRoles.
            properties:
              conditions:
                description: |-
                  conditions are Ready and, while they are true, Reconciling, Stalled and Suspended.
                  Ready's message says what is wrong and what to do.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              connections:
                description: connections is how many connections the selector chooses.
                format: int32
                minimum: 0
                type: integer
              lastHandledReconcileAt:
                description: |-
                  lastHandledReconcileAt is the value of the rolesync.dev/reconcile-at annotation that was
                  last answered.
                maxLength: 256
                minLength: 1
                type: string
              notReady:
                description: notReady are the first 20 children that are not Ready,
                  or whose deletion has yet to finish.
                items:
                  description: ChildProblem is an object that a GroupRoleBinding or
                    an OrgRoleSet makes, and why it is not Ready.
                  properties:
                    connection:
                      description: connection is the name of the child's connection.
                      maxLength: 253
                      minLength: 1
                      type: string
                    member:
                      description: member is the username, e-mail address or ID of
                        a binding's user.
                      maxLength: 320
                      minLength: 1
                      type: string
                    message:
                      description: message is the beginning of the child's own.
                      maxLength: 512
                      minLength: 1
                      type: string
                    name:
                      description: name is the child's metadata.name.
                      maxLength: 253
                      minLength: 1
                      type: string
                    reason:
                      description: reason is that of the child's Ready condition.
                      maxLength: 128
                      minLength: 1
                      type: string
                  required:
                  - connection
                  - name
                  - reason
                  type: object
                maxItems: 20
                type: array
                x-kubernetes-list-type: atomic
              observedGeneration:
                default: -1
                description: observedGeneration is the generation that this status
                  describes; -1 before the first look.
                format: int64
                type: integer
              ready:
                description: ready is on how many of them the role is Ready.
                format: int32
                minimum: 0
                type: integer
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
