---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: orggroups.rolesync.dev
spec:
  group: rolesync.dev
  names:
    categories:
    - rolesync
    kind: OrgGroup
    listKind: OrgGroupList
    plural: orggroups
    singular: orggroup
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.members
      name: Members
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
          OrgGroup is a list of people. It names no role and no connection, and gives no access until a
          GroupRoleBinding refers to it.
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
            description: spec lists the people.
            properties:
              groups:
                description: |-
                  groups are other OrgGroups of the namespace, whose members belong to this group too. Groups nest at
                  most 10 deep.
                items:
                  maxLength: 253
                  minLength: 1
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              members:
                description: |-
                  members are the people, each by exactly one of username, email and id; [] means nobody. Order and
                  repeats make no difference.
                items:
                  description: GroupMember is one person of a group. Someone with
                    several shifts has an entry for each.
                  properties:
                    email:
                      description: email is the account's e-mail address. If several
                        accounts have it, none is chosen.
                      maxLength: 320
                      minLength: 1
                      type: string
                    expiresAt:
                      description: expiresAt is when the membership ends, as in "2027-01-11T09:00:00Z".
                        Omitted, it does not end.
                      maxLength: 64
                      type: string
                      x-kubernetes-validations:
                      - message: must be a date and a time with its time zone; write
                          it like 2027-01-15T18:00:00Z
                        rule: self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$')
                          && timestamp(self) > timestamp('0001-01-01T00:00:00Z')
                    id:
                      description: id is the backend's ID of the account.
                      maxLength: 320
                      minLength: 1
                      type: string
                    notBefore:
                      description: notBefore is when the membership starts, as in
                        "2027-01-04T09:00:00Z". Omitted, it starts at once.
                      maxLength: 64
                      type: string
                      x-kubernetes-validations:
                      - message: must be a date and a time with its time zone; write
                          it like 2027-01-15T18:00:00Z
                        rule: self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$')
                          && timestamp(self) > timestamp('0001-01-01T00:00:00Z')
                    username:
                      description: username is the account's login name.
                      maxLength: 320
                      minLength: 1
                      type: string
                  type: object
                  x-kubernetes-map-type: atomic
                  x-kubernetes-validations:
                  - message: set exactly one of username, email and id
                    rule: '[has(self.username), has(self.email), has(self.id)].exists_one(given,
                      given)'
                maxItems: 5000
                type: array
                x-kubernetes-list-type: atomic
            required:
            - members
            type: object
          status:
            default: {}
            description: status says whether the nested groups can be resolved.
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
              lastHandledReconcileAt:
                description: |-
                  lastHandledReconcileAt is the value of the rolesync.dev/reconcile-at annotation that was
                  last answered.
                maxLength: 256
                minLength: 1
                type: string
              members:
                description: members is how many members the group has, with those
                  of nested groups.
                format: int32
                minimum: 0
                type: integer
              observedGeneration:
                default: -1
                description: observedGeneration is the generation that this status
                  describes; -1 before the first look.
                format: int64
                type: integer
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
