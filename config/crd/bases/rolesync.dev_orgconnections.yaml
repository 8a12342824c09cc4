---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: orgconnections.rolesync.dev
spec:
  group: rolesync.dev
  names:
    categories:
    - rolesync
    kind: OrgConnection
    listKind: OrgConnectionList
    plural: orgconnections
    singular: orgconnection
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.backend
      name: Backend
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .status.counts.users
      name: Users
      type: integer
    - jsonPath: .status.unmanagedGrants.total
      name: Unmanaged
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.endpoint
      name: Endpoint
      priority: 1
      type: string
    - jsonPath: .status.organization
      name: Organization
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
          OrgConnection is the way from one namespace to one organization at a backend. Deleting it waits
          until no object uses it, and ends the access that a connectionSelector gave through it.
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
            description: spec is how to reach the organization.
            properties:
              allowHTTP:
                description: allowHTTP permits a plain http url, which sends the credential
                  unencrypted.
                type: boolean
              backend:
                description: |-
                  backend is the service that holds the roles: OpusDNS, PowerDNSAdmin, Rackspace or OrgStack.
                  It cannot change.
                enum:
                - OpusDNS
                - PowerDNSAdmin
                - Rackspace
                - OrgStack
                type: string
              blockedUsers:
                description: |-
                  blockedUsers are usernames, e-mail addresses or IDs that lose every role at once and get none,
                  whatever any binding or hand edit says. status.blockedUsers confirms each.
                items:
                  maxLength: 320
                  minLength: 1
                  type: string
                maxItems: 1024
                type: array
                x-kubernetes-list-type: atomic
              grantRules:
                description: |-
                  grantRules limit the bindings of risky roles. A binding that breaks one is NotAllowed and gets no new
                  grant; what it has already granted stays.
                items:
                  description: GrantRule says what a binding needs in order to grant
                    certain roles.
                  properties:
                    maxDuration:
                      description: maxDuration is the longest time from a binding's
                        notBefore, or else its creation, to its expiresAt.
                      maxLength: 32
                      type: string
                      x-kubernetes-validations:
                      - message: must be a duration from 1s to 87600h, such as 4h;
                          write a week as 168h
                        rule: self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$')
                          && duration(self) >= duration('1s') && duration(self) <=
                          duration('87600h')
                    permissions:
                      description: permissions make the rule apply to any role that
                        gives one of them. A * stands for any characters.
                      items:
                        maxLength: 128
                        minLength: 1
                        type: string
                      maxItems: 64
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: atomic
                    requireReason:
                      description: requireReason says that the binding must have a
                        spec.reason.
                      type: boolean
                    roles:
                      description: roles are names of built-in or custom roles. The
                        rule also applies to a role that includes one of them.
                      items:
                        maxLength: 253
                        minLength: 1
                        type: string
                      maxItems: 64
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: atomic
                  type: object
                  x-kubernetes-validations:
                  - message: 'set roles or permissions; permissions: [''*''] means
                      every role'
                    rule: has(self.roles) || has(self.permissions)
                  - message: 'set maxDuration or requireReason: true, or the rule
                      has no effect'
                    rule: has(self.maxDuration) || has(self.requireReason) && self.requireReason
                maxItems: 32
                type: array
                x-kubernetes-list-type: atomic
              history:
                description: history says how long changes of access are kept.
                properties:
                  retention:
                    description: |-
                      retention is how long records are kept at least; 9600h (400 days) if omitted. 0s keeps none, and
                      deletes those that there are.
                    maxLength: 32
                    type: string
                    x-kubernetes-validations:
                    - message: must be a duration from 0s to 87600h; write 400 days
                        as 9600h
                      rule: self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$')
                        && duration(self) <= duration('87600h')
                type: object
              interval:
                default: 1m
                description: interval is how often the organization is listed to find
                  drift, from 1s to 24h; 1m if omitted.
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: must be a duration from 1s to 24h, such as 30s or 5m
                  rule: self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self)
                    >= duration('1s') && duration(self) <= duration('24h')
              management:
                default: Manage
                description: management is Manage (the default), or Observe to make
                  everything on the connection read-only.
                enum:
                - Manage
                - Observe
                type: string
              maxRevocations:
                default: 25
                description: |-
                  maxRevocations is how many people may lose a grant or an account in any 10 minutes because objects
                  were deleted or edited; 25 if omitted. Further changes are RevocationHeld until the annotation
                  rolesync.dev/allow-revocations gets a new value. Unless it is 0, a namespace always gets its first
                  revocation. Time running out and blocked users are never held.
                format: int32
                minimum: 0
                type: integer
              maxUnmanagedRevocations:
                default: 5
                description: |-
                  maxUnmanagedRevocations is how many unmanaged grants may await revocation at once, due or not,
                  together with those revoked in the last grace period. With more, none is revoked. It is 5 if omitted.
                format: int32
                minimum: 0
                type: integer
              notifications:
                description: notifications are the receivers that are told of changes
                  of access.
                items:
                  description: Notification is one receiver.
                  properties:
                    causes:
                      description: causes are those to send; all if omitted.
                      items:
                        description: Cause says why access changed, or what a notification
                          is about.
                        enum:
                        - Applied
                        - Deleted
                        - Started
                        - Expired
                        - Blocked
                        - HandEdit
                        - DriftRepaired
                        - Unmanaged
                        - Unknown
                        - Expiring
                        - Stalled
                        type: string
                      maxItems: 16
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: atomic
                    format:
                      description: format is Slack or CloudEvents; Slack if omitted.
                      enum:
                      - Slack
                      - CloudEvents
                      type: string
                    secretRef:
                      description: |-
                        secretRef names a Secret with the key url, and optionally signingKey. It is in the same namespace as the
                        connection's own Secret.
                      properties:
                        name:
                          description: name is the Secret's name.
                          maxLength: 253
                          minLength: 1
                          pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          type: string
                      required:
                      - name
                      type: object
                      x-kubernetes-map-type: atomic
                  required:
                  - secretRef
                  type: object
                maxItems: 8
                type: array
                x-kubernetes-list-type: atomic
              organizationID:
                description: |-
                  organizationID is the organization meant; a credential that leads to any other is refused.
                  With a parent's credential it selects a sub-organization. Omitted, the credential decides.
                maxLength: 128
                minLength: 1
                pattern: ^[A-Za-z0-9._:-]+$
                type: string
              ownerID:
                default: default
                description: |-
                  ownerID goes into the ownership marks, with each object's namespace. Give each cluster that
                  shares an organization its own, and a rebuilt cluster its predecessor's. It is "default" if
                  omitted, and cannot change.
                maxLength: 63
                minLength: 1
                pattern: ^[A-Za-z0-9._-]+$
                type: string
              protectedUsers:
                description: |-
                  protectedUsers are usernames, e-mail addresses or IDs whose roles and accounts are never
                  changed, through any connection to this organization.
                items:
                  maxLength: 320
                  minLength: 1
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              requestsPerSecond:
                default: 5
                description: requestsPerSecond is the rate limit that everything on
                  the connection shares; 5 if omitted.
                format: int32
                maximum: 100000
                minimum: 1
                type: integer
              revocationDelay:
                description: |-
                  revocationDelay is how long a deleted binding, OrgRole or OrgUser waits for another to take over, so
                  that a rename changes nothing when the old object is pruned first. It is 0s if omitted, and at most 5m.
                  Expiries and blocks never wait.
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: must be a duration from 0s to 5m, such as 30s
                  rule: self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self)
                    <= duration('5m')
              secretRef:
                description: |-
                  secretRef names the Secret with the credential. Its keys, by backend: apiKey, or clientID and
                  clientSecret (OpusDNS); username and password (PowerDNSAdmin); username and apiKey or password
                  (Rackspace); username and password, or token (OrgStack). An optional ca.crt holds the
                  certificates to trust. A change to the Secret applies at once.
                properties:
                  name:
                    description: name is the Secret's name.
                    maxLength: 253
                    minLength: 1
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                required:
                - name
                type: object
                x-kubernetes-map-type: atomic
              suspend:
                description: suspend stops every write through the connection, expiries
                  included. Reading goes on.
                type: boolean
              unmanagedGracePeriod:
                default: 1h
                description: |-
                  unmanagedGracePeriod is how long an unmanaged grant is only reported; 1h if omitted. It starts
                  again when the operator does.
                maxLength: 32
                type: string
                x-kubernetes-validations:
                - message: must be a duration from 0s to 8760h, such as 30m or 24h
                  rule: self.matches('^([0-9]{1,6}([.][0-9]+)?(ms|s|m|h))+$') && duration(self)
                    <= duration('8760h')
              unmanagedGrants:
                default: Report
                description: |-
                  unmanagedGrants is Report (the default) to list grants that no binding names, or Revoke to take
                  them away too. Revoke is for an organization that one cluster manages alone.
                enum:
                - Report
                - Revoke
                type: string
              url:
                description: |-
                  url is the API's base URL. Omitted, it is the vendor's own; PowerDNSAdmin and OrgStack have
                  none. It must be https, unless it is on loopback or allowHTTP is set. While objects use the
                  connection, a change also needs the annotation rolesync.dev/moved-to with the new URL, or a
                  new organizationID.
                maxLength: 512
                minLength: 1
                type: string
            required:
            - backend
            - secretRef
            type: object
            x-kubernetes-validations:
            - fieldPath: .backend
              message: backend cannot change; create another connection
              rule: self.backend == oldSelf.backend
            - fieldPath: .ownerID
              message: ownerID cannot change, because the ownership marks at the backend
                derive from it; create another connection
              rule: self.ownerID == oldSelf.ownerID
          status:
            default: {}
            description: status is what the backend last showed.
            properties:
              blockedAccounts:
                description: |-
                  blockedAccounts are all that spec.blockedUsers has matched, so that an entry outlasts a rename and a
                  re-creation.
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
              blockedUsers:
                description: blockedUsers says, for each entry of spec.blockedUsers,
                  what the backend shows.
                items:
                  description: BlockedUser is the outcome of one entry of spec.blockedUsers.
                  properties:
                    message:
                      description: message says what access is still live and why,
                        or that the account has been deleted.
                      maxLength: 512
                      minLength: 1
                      type: string
                    state:
                      description: |-
                        state is Revoked once a fresh read shows no access or no account, NotFound if no account has ever
                        matched, Pending while the work is under way, and NotRevoked if access is still live.
                      enum:
                      - Revoked
                      - NotFound
                      - Pending
                      - NotRevoked
                      type: string
                    user:
                      description: user is the entry.
                      maxLength: 320
                      minLength: 1
                      type: string
                  required:
                  - state
                  - user
                  type: object
                maxItems: 1024
                type: array
                x-kubernetes-list-type: atomic
              builtInRoles:
                description: builtInRoles are the roles that can be granted and observed
                  but never written.
                items:
                  maxLength: 320
                  minLength: 1
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              capabilities:
                description: capabilities are what this installation of the backend
                  can do.
                items:
                  maxLength: 64
                  minLength: 1
                  type: string
                maxItems: 64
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
              counts:
                description: counts is the size of the organization.
                properties:
                  customRoles:
                    description: customRoles is the number of roles that are not built
                      in.
                    format: int32
                    minimum: 0
                    type: integer
                  users:
                    description: users is the number of accounts.
                    format: int32
                    minimum: 0
                    type: integer
                required:
                - customRoles
                - users
                type: object
              credential:
                description: credential describes the credential in use.
                minProperties: 1
                properties:
                  expiresAt:
                    description: expiresAt is when the credential stops working, if
                      it does.
                    format: date-time
                    type: string
                  id:
                    description: id is the backend's name for the credential.
                    maxLength: 320
                    minLength: 1
                    type: string
                  role:
                    description: role is the role that the credential holds. The operator
                      never changes it.
                    maxLength: 320
                    minLength: 1
                    type: string
                  userID:
                    description: userID is the account that the credential logs in
                      as. The operator never changes it.
                    maxLength: 320
                    minLength: 1
                    type: string
                type: object
              endpoint:
                description: endpoint is the normalised URL that the connection is
                  pinned to.
                maxLength: 2048
                minLength: 1
                type: string
              incompleteAccounts:
                description: |-
                  incompleteAccounts names the first 50 accounts that the backend lists without a username or an
                  e-mail address that it promises. Nothing can name them by the missing field.
                items:
                  maxLength: 512
                  minLength: 1
                  type: string
                maxItems: 50
                type: array
                x-kubernetes-list-type: atomic
              lastHandledReconcileAt:
                description: |-
                  lastHandledReconcileAt is the value of the rolesync.dev/reconcile-at annotation that was
                  last answered.
                maxLength: 256
                minLength: 1
                type: string
              notifications:
                description: notifications says how far each receiver has been served.
                items:
                  description: NotificationStatus is how far one receiver has been
                    served.
                  properties:
                    delivered:
                      description: delivered is the sequence number of the last record
                        that the receiver need not be sent again.
                      format: int64
                      minimum: 0
                      type: integer
                    secretName:
                      description: secretName is the receiver's secretRef.name.
                      maxLength: 253
                      minLength: 1
                      type: string
                  required:
                  - delivered
                  - secretName
                  type: object
                maxItems: 8
                type: array
                x-kubernetes-list-type: atomic
              observedGeneration:
                default: -1
                description: observedGeneration is the generation that this status
                  describes; -1 before the first look.
                format: int64
                type: integer
              organization:
                description: |-
                  organization is the ID of the organization that the connection is pinned to. It is omitted
                  where a server is one organization.
                maxLength: 320
                minLength: 1
                type: string
              permissions:
                description: permissions is the catalogue of what a role may grant.
                  It is omitted where the set is open.
                items:
                  maxLength: 128
                  minLength: 1
                  type: string
                maxItems: 2048
                type: array
                x-kubernetes-list-type: atomic
              revocations:
                description: revocations is the memory of the maxRevocations brake.
                minProperties: 1
                properties:
                  allowance:
                    description: |-
                      allowance is the value of rolesync.dev/allow-revocations under which recent was counted.
                      A new value starts the count again.
                    maxLength: 256
                    minLength: 1
                    type: string
                  recent:
                    description: recent counts the people who lost access because
                      objects changed, minute by minute.
                    items:
                      description: RevocationCount is the revocations of one minute.
                      properties:
                        count:
                          description: count is how many people were counted in it.
                          format: int32
                          minimum: 1
                          type: integer
                        minute:
                          description: minute is when the minute began.
                          format: date-time
                          type: string
                        namespaces:
                          description: namespaces are those whose objects caused the
                            revocations. The whole ledger keeps at most 1,000.
                          items:
                            maxLength: 63
                            minLength: 1
                            type: string
                          maxItems: 1000
                          type: array
                          x-kubernetes-list-type: atomic
                        userIDs:
                          description: userIDs are those people, so that nobody is
                            counted twice. The whole ledger keeps at most 1,000.
                          items:
                            maxLength: 320
                            minLength: 1
                            type: string
                          maxItems: 1000
                          type: array
                          x-kubernetes-list-type: atomic
                      required:
                      - count
                      - minute
                      type: object
                    maxItems: 16
                    type: array
                    x-kubernetes-list-type: atomic
                type: object
              unmanagedGrants:
                description: unmanagedGrants are the grants that no binding names,
                  the owner's aside.
                properties:
                  items:
                    description: items are the first 50, by user.
                    items:
                      description: Grant is one role that one user holds.
                      properties:
                        role:
                          description: role is the role's name at the backend.
                          maxLength: 320
                          minLength: 1
                          type: string
                        user:
                          description: user is the username, or the e-mail address
                            where there are no usernames.
                          maxLength: 320
                          minLength: 1
                          type: string
                      required:
                      - role
                      - user
                      type: object
                    maxItems: 50
                    type: array
                    x-kubernetes-list-type: atomic
                  total:
                    description: total is how many there are.
                    format: int32
                    minimum: 0
                    type: integer
                required:
                - total
                type: object
              unmanagedRoles:
                description: unmanagedRoles are the custom roles that no object names.
                properties:
                  items:
                    description: items are the first 50 names.
                    items:
                      maxLength: 320
                      minLength: 1
                      type: string
                    maxItems: 50
                    type: array
                    x-kubernetes-list-type: atomic
                  total:
                    description: total is how many there are.
                    format: int32
                    minimum: 0
                    type: integer
                required:
                - total
                type: object
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
