---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: clusteruserblocks.rolesync.dev
spec:
  group: rolesync.dev
  names:
    categories:
    - rolesync
    kind: ClusterUserBlock
    listKind: ClusterUserBlockList
    plural: clusteruserblocks
    singular: clusteruserblock
  scope: Cluster
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .spec.reason
      name: Why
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
          ClusterUserBlock ends a person's access on every connection in the cluster, also on later ones,
          whatever any binding or hand edit says. Deleting it lifts the block.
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
            description: spec names the person.
            properties:
              reason:
                description: reason says why, for whoever reads the object later.
                maxLength: 1024
                minLength: 1
                type: string
              users:
                description: users are the names of one person. Every account that
                  has one of them is blocked.
                items:
                  description: |-
                    UserSelector names one account. Letter case and stray spaces make no difference in a username
                    or an e-mail address.
                  properties:
                    email:
                      description: email is the account's e-mail address. If several
                        accounts have it, none is chosen.
                      maxLength: 320
                      minLength: 1
                      type: string
                    id:
                      description: id is the backend's ID of the account.
                      maxLength: 320
                      minLength: 1
                      type: string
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
                maxItems: 16
                minItems: 1
                type: array
                x-kubernetes-list-type: atomic
            required:
            - users
            type: object
          status:
            default: {}
            description: status is what each organization last showed.
            properties:
              accounts:
                description: accounts are all that spec.users has matched, so that
                  the block outlasts a rename and a re-creation.
                items:
                  description: |-
                    BlockedAccount is an account that a blocked name has matched. In its organization, its ID, username
                    and address stay blocked for as long as that name does.
                  properties:
                    email:
                      description: email is the account's address. It is omitted if
                        somebody else's account has it too.
                      maxLength: 320
                      minLength: 1
                      type: string
                    matchedBy:
                      description: matchedBy is the name in the spec.
                      maxLength: 1024
                      minLength: 1
                      type: string
                    organization:
                      description: organization is the endpoint, followed by the organization's
                        ID where it has one.
                      maxLength: 2400
                      minLength: 1
                      type: string
                    userID:
                      description: userID is the account's ID.
                      maxLength: 320
                      minLength: 1
                      type: string
                    username:
                      description: username is the account's login name. It is omitted
                        if somebody else's differs only in letter case.
                      maxLength: 320
                      minLength: 1
                      type: string
                  required:
                  - matchedBy
                  - organization
                  - userID
                  type: object
                maxItems: 2048
                type: array
                x-kubernetes-list-type: atomic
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
              observedGeneration:
                default: -1
                description: observedGeneration is the generation that this status
                  describes; -1 before the first look.
                format: int64
                type: integer
              organizations:
                description: |-
                  organizations has an entry for each account of the person on each connection in reach, and one
                  for a connection on which they have none.
                items:
                  description: BlockedOrganization is the outcome of a block for one
                    account on one connection.
                  properties:
                    account:
                      description: account is the username, or the e-mail address
                        where there are no usernames.
                      maxLength: 320
                      minLength: 1
                      type: string
                    connection:
                      description: connection is NAMESPACE/NAME for an OrgConnection,
                        and NAME for a ClusterOrgConnection.
                      maxLength: 320
                      minLength: 1
                      type: string
                    ended:
                      description: ended are up to 32 roles and scopes that the account
                        has lost since it was blocked.
                      items:
                        maxLength: 256
                        minLength: 1
                        type: string
                      maxItems: 32
                      type: array
                      x-kubernetes-list-type: atomic
                    endedAt:
                      description: endedAt is when the account was last seen to lose
                        a role or a scope.
                      format: date-time
                      type: string
                    message:
                      description: message says why access is still live, or why the
                        organization cannot be read.
                      maxLength: 512
                      minLength: 1
                      type: string
                    notCovered:
                      description: notCovered are the ways into this backend that
                        Rolesync can neither trace to a person nor end.
                      items:
                        maxLength: 256
                        minLength: 1
                        type: string
                      maxItems: 16
                      type: array
                      x-kubernetes-list-type: atomic
                    remaining:
                      description: remaining are up to 32 roles and scopes that the
                        account still holds.
                      items:
                        maxLength: 256
                        minLength: 1
                        type: string
                      maxItems: 32
                      type: array
                      x-kubernetes-list-type: atomic
                    since:
                      description: since is when the state last changed.
                      format: date-time
                      type: string
                    state:
                      description: |-
                        state is Revoked once a fresh read shows no access, NoAccount if there is no such account,
                        NotRevoked if access is still live, and Pending until one of those is known.
                      enum:
                      - Revoked
                      - Pending
                      - NotRevoked
                      - NoAccount
                      type: string
                    userID:
                      description: userID is the account's ID.
                      maxLength: 320
                      minLength: 1
                      type: string
                  required:
                  - connection
                  - state
                  type: object
                maxItems: 1024
                type: array
                x-kubernetes-list-type: atomic
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
