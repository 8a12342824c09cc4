---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: grouprolebindings.rolesync.dev
spec:
  group: rolesync.dev
  names:
    categories:
    - rolesync
    kind: GroupRoleBinding
    listKind: GroupRoleBindingList
    plural: grouprolebindings
    shortNames:
    - grb
    singular: grouprolebinding
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.groupRef.name
      name: Group
      type: string
    - jsonPath: .spec.roleRef.name
      name: Role
      type: string
    - jsonPath: .status.members
      name: Members
      type: integer
    - jsonPath: .status.ready
      name: Members-Ready
      type: integer
    - jsonPath: .status.connections
      name: Connections
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .spec.notBefore
      name: Starts
      type: string
    - jsonPath: .spec.expiresAt
      name: Expires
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
          GroupRoleBinding grants one role to the members of an OrgGroup, by making a UserRoleBinding for each
          member and connection. Deleting it revokes, and the object stays until that access is gone.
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
            description: spec says which group holds which role, and where.
            properties:
              connectionRef:
                description: |-
                  connectionRef names the one connection to go through. With neither this nor connectionSelector,
                  that is the OrgConnection "default".
                properties:
                  kind:
                    default: OrgConnection
                    description: kind is OrgConnection (the default), in the object's
                      own namespace, or ClusterOrgConnection.
                    enum:
                    - OrgConnection
                    - ClusterOrgConnection
                    type: string
                  name:
                    default: default
                    description: name is the connection's name; "default" if omitted.
                    maxLength: 253
                    minLength: 1
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                type: object
                x-kubernetes-map-type: atomic
              connectionSelector:
                description: |-
                  connectionSelector chooses the connections to go through. The members lose the role on a
                  connection that stops matching.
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
              deletionPolicy:
                default: Delete
                description: |-
                  deletionPolicy is Delete (the default) to revoke when this object or a selected connection is deleted,
                  or Orphan to leave the grants. A member who is removed from the group, or a connection that stops
                  matching, loses the role either way.
                enum:
                - Delete
                - Orphan
                type: string
              expiresAt:
                description: expiresAt ends the access of all members, as in "2027-01-15T18:00:00Z".
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: must be a date and a time with its time zone; write it
                    like 2027-01-15T18:00:00Z
                  rule: self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$')
                    && timestamp(self) > timestamp('0001-01-01T00:00:00Z')
              groupRef:
                description: groupRef names the OrgGroup, in the same namespace.
                properties:
                  name:
                    description: name is the OrgGroup's metadata.name.
                    maxLength: 253
                    minLength: 1
                    type: string
                required:
                - name
                type: object
                x-kubernetes-map-type: atomic
              management:
                default: Manage
                description: management is Manage (the default), or Observe to only
                  report whether the members hold the role.
                enum:
                - Manage
                - Observe
                type: string
              missingUsers:
                default: Wait
                description: |-
                  missingUsers says what a member with no account in an organization means: Wait (the default) keeps
                  this object from being Ready, and Skip does not. Either way the role is granted once the account exists.
                enum:
                - Wait
                - Skip
                type: string
              notBefore:
                description: notBefore is the earliest start of any member's access,
                  as in "2027-01-04T09:00:00Z".
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: must be a date and a time with its time zone; write it
                    like 2027-01-15T18:00:00Z
                  rule: self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$')
                    && timestamp(self) > timestamp('0001-01-01T00:00:00Z')
              priority:
                description: |-
                  priority decides between a user's bindings in one namespace, where a user holds only one role: the
                  higher wins, and the others are Overridden. The default is 0.
                format: int32
                type: integer
              reason:
                description: reason says why the access is given, such as a ticket.
                  It goes into Events, history and reports.
                maxLength: 256
                minLength: 1
                type: string
              roleRef:
                description: roleRef is the role that each member gets.
                properties:
                  kind:
                    default: OrgRole
                    description: kind is OrgRole (the default), BuiltInRole, or OrgRoleSet
                      for the set's role on each connection.
                    enum:
                    - OrgRole
                    - BuiltInRole
                    - OrgRoleSet
                    type: string
                  name:
                    description: name is the metadata.name of the OrgRole or OrgRoleSet,
                      or the built-in role's name.
                    maxLength: 253
                    minLength: 1
                    type: string
                required:
                - name
                type: object
                x-kubernetes-map-type: atomic
              scopes:
                description: scopes are where the role applies for each member, as
                  in a UserRoleBinding.
                items:
                  maxLength: 320
                  minLength: 1
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              suspend:
                description: suspend stops writes for all members, but for the expiry.
                  Its status is still updated.
                type: boolean
            required:
            - groupRef
            - roleRef
            type: object
            x-kubernetes-validations:
            - message: set connectionRef or connectionSelector, not both
              rule: '!has(self.connectionRef) || !has(self.connectionSelector)'
          status:
            default: {}
            description: status sums up the UserRoleBindings.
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
                description: connections is how many connections the object goes through.
                format: int32
                minimum: 0
                type: integer
              expiredAt:
                description: |-
                  expiredAt is the spec.expiresAt after which all members' access was seen to have ended. Someone who
                  joins the group afterwards gets no child.
                format: date-time
                type: string
              lastHandledReconcileAt:
                description: |-
                  lastHandledReconcileAt is the value of the rolesync.dev/reconcile-at annotation that was
                  last answered.
                maxLength: 256
                minLength: 1
                type: string
              members:
                description: members is how many members the group has.
                format: int32
                minimum: 0
                type: integer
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
                description: ready is how many of them are Ready on every connection
                  on which they are not skipped.
                format: int32
                minimum: 0
                type: integer
              skipped:
                description: 'skipped is how many of them are left out on every connection,
                  by missingUsers: Skip.'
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
