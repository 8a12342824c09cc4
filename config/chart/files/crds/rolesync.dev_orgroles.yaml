---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: orgroles.rolesync.dev
spec:
  group: rolesync.dev
  names:
    categories:
    - rolesync
    kind: OrgRole
    listKind: OrgRoleList
    plural: orgroles
    singular: orgrole
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.roleName
      name: Role
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .status.holders
      name: Holders
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .spec.connectionRef.name
      name: Connection
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Message
      priority: 1
      type: string
    name: v1
    schema:
      openAPIV3Schema:
        description: |-
          OrgRole is a named set of permissions at a backend. Deleting it deletes the role there, once
          nobody holds it.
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
            description: spec is the role as it should be.
            properties:
              adoption:
                default: Never
                description: |-
                  adoption says what to do with a role of this name that is not ours: Never (the default) leaves
                  it alone, IfUnowned takes one with no ownership mark, Always takes any custom role.
                enum:
                - Never
                - IfUnowned
                - Always
                type: string
              connectionRef:
                default: {}
                description: |-
                  connectionRef names the connection to go through; the OrgConnection "default" if omitted.
                  It cannot change.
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
              deletionPolicy:
                default: Delete
                description: |-
                  deletionPolicy is Delete (the default) to delete the role once nobody holds it, or Orphan to
                  leave it, less the ownership mark. It can still be changed while the object is being deleted.
                enum:
                - Delete
                - Orphan
                type: string
              description:
                description: |-
                  description says what the role is for. Omitted, it is empty. Where the backend has no better
                  place, the ownership mark is stored at its end.
                maxLength: 1000
                type: string
              displayName:
                description: displayName is the name that people see, where the backend
                  has one. Omitted, it is left as it is.
                maxLength: 128
                minLength: 1
                type: string
              includes:
                description: |-
                  includes names other OrgRoles of the namespace, whose permissions this role grants as well. It is
                  for someone in two teams who can hold only one role.
                items:
                  maxLength: 253
                  minLength: 1
                  type: string
                maxItems: 32
                type: array
                x-kubernetes-list-type: atomic
              management:
                default: Manage
                description: |-
                  management is Manage (the default), or Observe to only report, which is the one way to name a
                  built-in role.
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
                description: |-
                  permissions are what the role grants, in the backend's own strings, which the
                  connection's status.permissions lists. Order, repeats, letter case and stray spaces make no
                  difference. They may be omitted with includes, or when observing; if given then, a difference is Drifted.
                items:
                  maxLength: 128
                  minLength: 1
                  type: string
                maxItems: 512
                type: array
                x-kubernetes-list-type: atomic
              roleName:
                description: |-
                  roleName is the role's identity at the backend. Omitted, it is metadata.name in the backend's
                  spelling: support-staff is support_staff on OpusDNS. It cannot change.
                maxLength: 128
                minLength: 1
                type: string
              suspend:
                description: suspend stops writes for this object. It keeps its claim,
                  and its status is still updated.
                type: boolean
            type: object
            x-kubernetes-validations:
            - fieldPath: .connectionRef
              message: connectionRef cannot change; create another object
              rule: self.connectionRef == oldSelf.connectionRef
            - fieldPath: .roleName
              message: roleName cannot be changed, added or removed; change displayName,
                or create another OrgRole
              rule: has(self.roleName) == has(oldSelf.roleName) && (!has(self.roleName)
                || self.roleName == oldSelf.roleName)
            - fieldPath: .permissions
              message: 'list the role''s permissions, or set management: Observe'
              reason: FieldValueRequired
              rule: self.management == 'Observe' || has(self.permissions) || (has(self.includes)
                && size(self.includes) > 0)
          status:
            default: {}
            description: status is what the backend last showed.
            properties:
              builtIn:
                description: builtIn is true for a role that comes with the backend.
                type: boolean
              claim:
                description: claim is present while this object manages the role.
                properties:
                  heldUnder:
                    description: |-
                      heldUnder is the value that the connection's rolesync.dev/allow-revocations had when the
                      deletion was held. Any new value lets it go ahead.
                    maxLength: 256
                    minLength: 1
                    type: string
                  incarnation:
                    description: |-
                      incarnation tells the role that is held from a later one of the same name, where the backend
                      allows that.
                    maxLength: 320
                    minLength: 1
                    type: string
                  organization:
                    description: |-
                      organization is where the claim holds: the organization's ID, or the endpoint of a backend
                      that has no such IDs.
                    maxLength: 2048
                    minLength: 1
                    type: string
                  revocation:
                    description: revocation is the answer of the connection's maxRevocations
                      brake to the deletion of an account.
                    enum:
                    - Held
                    - Allowed
                    type: string
                  state:
                    description: state is Pending from before the first write, and
                      Held once the backend showed the result.
                    enum:
                    - Pending
                    - Held
                    type: string
                required:
                - organization
                - state
                type: object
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
              holders:
                description: holders is how many users hold the role; API keys are
                  not counted. A tenant sees only its own.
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
              observedGeneration:
                default: -1
                description: observedGeneration is the generation that this status
                  describes; -1 before the first look.
                format: int64
                type: integer
              permissions:
                description: permissions are what the role really grants.
                items:
                  maxLength: 128
                  minLength: 1
                  type: string
                maxItems: 512
                type: array
                x-kubernetes-list-type: atomic
              roleName:
                description: roleName is the role's name at the backend.
                maxLength: 320
                minLength: 1
                type: string
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
