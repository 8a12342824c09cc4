---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: userrolebindings.rolesync.dev
spec:
  group: rolesync.dev
  names:
    categories:
    - rolesync
    kind: UserRoleBinding
    listKind: UserRoleBindingList
    plural: userrolebindings
    shortNames:
    - urb
    singular: userrolebinding
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.user
      name: User
      type: string
    - jsonPath: .status.role
      name: Role
      type: string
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
          UserRoleBinding grants one role to one user at a backend. Deleting it revokes, and the object
          stays until a fresh read shows the access gone.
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
            description: spec is who holds which role.
            properties:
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
                  deletionPolicy is Delete (the default) to revoke when the object is deleted, or Orphan to leave
                  the grant. It can still be changed while the object is being deleted.
                enum:
                - Delete
                - Orphan
                type: string
              expiresAt:
                description: |-
                  expiresAt makes the access temporary, as in "2027-01-15T18:00:00Z". Until then the binding
                  outranks standing ones of the same priority in its namespace; then the user gets the standing role, or none, and the
                  object stays as Expired. Omitted, the binding is a standing one.
                maxLength: 64
                type: string
                x-kubernetes-validations:
                - message: must be a date and a time with its time zone; write it
                    like 2027-01-15T18:00:00Z
                  rule: self.matches('^[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?(Z|[+-]([01][0-9]|2[0-3]):[0-5][0-9])$')
                    && timestamp(self) > timestamp('0001-01-01T00:00:00Z')
              management:
                default: Manage
                description: management is Manage (the default), or Observe to only
                  report whether the user holds the role.
                enum:
                - Manage
                - Observe
                type: string
              notBefore:
                description: |-
                  notBefore is when the access starts, as in "2027-01-04T09:00:00Z". Until then the binding is Scheduled,
                  and grants and claims nothing. Omitted, the access starts at once.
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
                description: roleRef is the role to grant. Changing it moves the user
                  to the new role.
                properties:
                  kind:
                    default: OrgRole
                    description: |-
                      kind is OrgRole (the default), an object in the same namespace and on the same connection, or
                      BuiltInRole, one of the connection's status.builtInRoles.
                    enum:
                    - OrgRole
                    - BuiltInRole
                    type: string
                  name:
                    description: name is the OrgRole's metadata.name, or the built-in
                      role's name.
                    maxLength: 253
                    minLength: 1
                    type: string
                required:
                - name
                type: object
                x-kubernetes-map-type: atomic
              scopes:
                description: |-
                  scopes are where the role applies, as in "account:acme" and "zone:example.com"; the backend needs
                  the capability Scopes. Given, they are the user's whole set, repaired on drift and removed with the
                  binding, and [] means none. Omitted, the user's scopes are left alone. Order, repeats, letter case
                  and a zone's final dot make no difference.
                items:
                  maxLength: 320
                  minLength: 1
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              suspend:
                description: |-
                  suspend stops writes for this object, but for its expiry. It keeps its claim, and its status
                  is still updated.
                type: boolean
              user:
                description: |-
                  user is the account, by exactly one of username, email and id. Changing it to another account
                  revokes the old one.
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
            required:
            - roleRef
            - user
            type: object
            x-kubernetes-validations:
            - fieldPath: .connectionRef
              message: connectionRef cannot change; create another object
              rule: self.connectionRef == oldSelf.connectionRef
          status:
            default: {}
            description: status is what the backend last showed.
            properties:
              claim:
                description: claim is present while this binding is responsible for
                  a grant.
                properties:
                  expiresAt:
                    description: |-
                      expiresAt is spec.expiresAt as it was last seen while it lay in the future. It tells time running
                      out from an edit that ends the grant, which counts against maxRevocations.
                    format: date-time
                    type: string
                  extensionRefused:
                    description: |-
                      extensionRefused says that spec.expiresAt was moved later or removed, and that the binding breaks one of
                      the connection's grantRules. The grant then ends at this claim's expiresAt.
                    type: boolean
                  heldUnder:
                    description: |-
                      heldUnder is the value that the connection's rolesync.dev/allow-revocations had when the
                      revocation was held. Any new value lets it go.
                    maxLength: 256
                    minLength: 1
                    type: string
                  managesScopes:
                    description: |-
                      managesScopes says that the binding is responsible for the user's whole set of scopes, so that they
                      are removed when it ends.
                    type: boolean
                  notBefore:
                    description: notBefore is spec.notBefore as it was when the claim
                      was made. grantRules measure an extension from it.
                    format: date-time
                    type: string
                  organization:
                    description: |-
                      organization is where the claim holds: the organization's ID, or the endpoint of a backend
                      that has no such IDs.
                    maxLength: 2048
                    minLength: 1
                    type: string
                  revocation:
                    description: |-
                      revocation is the answer of the connection's maxRevocations brake, once a deletion or an edit ends
                      the grant.
                    enum:
                    - Held
                    - Allowed
                    type: string
                  roles:
                    description: 'roles are the binding''s own: the one it wants,
                      and earlier ones until they are seen gone.'
                    items:
                      maxLength: 320
                      minLength: 1
                      type: string
                    maxItems: 64
                    type: array
                    x-kubernetes-list-type: atomic
                  scopes:
                    description: 'scopes are the binding''s own: those it wants, and
                      earlier ones until they are seen gone.'
                    items:
                      maxLength: 320
                      minLength: 1
                      type: string
                    maxItems: 1024
                    type: array
                    x-kubernetes-list-type: atomic
                  selector:
                    description: selector is the spec.user that status.userID was
                      found by, as in "username:jane.doe".
                    maxLength: 1024
                    minLength: 1
                    type: string
                  temporaryRoles:
                    description: |-
                      temporaryRoles are those that the binding granted with an expiresAt, and did not find in place.
                      They end even if that leaves the organization with no administrator.
                    items:
                      maxLength: 320
                      minLength: 1
                      type: string
                    maxItems: 64
                    type: array
                    x-kubernetes-list-type: atomic
                  unconfirmedRoles:
                    description: |-
                      unconfirmedRoles are those whose grant may have been sent, and that no read has shown since. When
                      the binding ends they are revoked, whatever reads say.
                    items:
                      maxLength: 320
                      minLength: 1
                      type: string
                    maxItems: 64
                    type: array
                    x-kubernetes-list-type: atomic
                required:
                - organization
                - selector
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
              expiredAt:
                description: |-
                  expiredAt is the expiresAt that has passed, set once the user was seen without the role. From
                  then on the binding ignores the backend, until it gets an expiresAt in the future or none.
                format: date-time
                type: string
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
              previousRole:
                description: previousRole is what the user held before this binding
                  last changed their role.
                maxLength: 1024
                minLength: 1
                type: string
              role:
                description: role is what the user really holds; several roles are
                  joined with commas.
                maxLength: 1024
                minLength: 1
                type: string
              scopes:
                description: |-
                  scopes are the first 256 that the user really holds. They are shown only while the binding
                  keeps or observes spec.scopes.
                items:
                  maxLength: 320
                  minLength: 1
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              startProblem:
                description: |-
                  startProblem is why the grant would fail if the binding started now, such as a missing account. It
                  applies only while Ready has the reason Scheduled.
                maxLength: 2048
                minLength: 1
                type: string
              unextendedGrant:
                description: |-
                  unextendedGrant is the grant that ended because the connection's grantRules refused to extend it. A window
                  that overlaps it is measured from its start. It is dropped once the binding keeps the rules.
                properties:
                  end:
                    description: end is the expiresAt that the grant ended at.
                    format: date-time
                    type: string
                  start:
                    description: start is the notBefore that the grant was made with,
                      or else the binding's creation.
                    format: date-time
                    type: string
                required:
                - end
                - start
                type: object
              user:
                description: user is the account's username, or its e-mail address
                  where there are no usernames.
                maxLength: 320
                minLength: 1
                type: string
              userID:
                description: |-
                  userID is the account's ID. While the binding has a claim it stays with this account, also
                  through a rename, until spec.user changes or the account is gone.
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
