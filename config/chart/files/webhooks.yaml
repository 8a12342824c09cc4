---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: validating-webhook-configuration
webhooks:
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-clusterorgconnection
  failurePolicy: Fail
  name: clusterorgconnection.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - clusterorgconnections
  sideEffects: None
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-clusteruserblock
  failurePolicy: Ignore
  name: clusteruserblock.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - clusteruserblocks
  sideEffects: None
  timeoutSeconds: 2
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /warn-rolesync-dev-v1-finalizer
  failurePolicy: Ignore
  name: finalizer.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - UPDATE
    resources:
    - orgroles
    - userrolebindings
    - orgusers
    - grouprolebindings
    - orgrolesets
  sideEffects: None
  timeoutSeconds: 2
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-grouprolebinding
  failurePolicy: Fail
  name: grouprolebinding.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - grouprolebindings
  sideEffects: None
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-orgconnection
  failurePolicy: Fail
  name: orgconnection.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - orgconnections
  sideEffects: None
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-orggroup
  failurePolicy: Fail
  name: orggroup.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - orggroups
  sideEffects: None
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-orgrole
  failurePolicy: Fail
  name: orgrole.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - orgroles
  sideEffects: None
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-orgroleset
  failurePolicy: Fail
  name: orgroleset.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - orgrolesets
  sideEffects: None
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-orguser
  failurePolicy: Fail
  name: orguser.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - orgusers
  sideEffects: None
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /warn-rolesync-dev-v1-role-in-use
  failurePolicy: Ignore
  name: role-in-use.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - DELETE
    resources:
    - orgroles
    - orgrolesets
  sideEffects: None
  timeoutSeconds: 2
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-userblock
  failurePolicy: Ignore
  name: userblock.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - userblocks
  sideEffects: None
  timeoutSeconds: 2
- admissionReviewVersions:
  - v1
  clientConfig:
    service:
      name: webhook-service
      namespace: system
      path: /validate-rolesync-dev-v1-userrolebinding
  failurePolicy: Fail
  name: userrolebinding.rolesync.dev
  rules:
  - apiGroups:
    - rolesync.dev
    apiVersions:
    - v1
    operations:
    - CREATE
    - UPDATE
    resources:
    - userrolebindings
  sideEffects: None
