---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: rolesync-manager
rules:
- apiGroups:
  - ""
  resources:
  - namespaces
  - secrets
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - apiextensions.k8s.io
  resourceNames:
  - clusterorgconnections.rolesync.dev
  - orgconnections.rolesync.dev
  resources:
  - customresourcedefinitions
  verbs:
  - get
- apiGroups:
  - apiextensions.k8s.io
  resourceNames:
  - clusteruserblocks.rolesync.dev
  - userblocks.rolesync.dev
  resources:
  - customresourcedefinitions
  verbs:
  - get
- apiGroups:
  - apiextensions.k8s.io
  resourceNames:
  - orgroles.rolesync.dev
  resources:
  - customresourcedefinitions
  verbs:
  - get
- apiGroups:
  - apiextensions.k8s.io
  resourceNames:
  - orgusers.rolesync.dev
  resources:
  - customresourcedefinitions
  verbs:
  - get
- apiGroups:
  - apiextensions.k8s.io
  resourceNames:
  - userrolebindings.rolesync.dev
  resources:
  - customresourcedefinitions
  verbs:
  - get
- apiGroups:
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
- apiGroups:
  - rolesync.dev
  resources:
  - clusterorgconnections
  - orgconnections
  - orgroles
  - orgusers
  - userrolebindings
  verbs:
  - get
  - list
  - patch
  - watch
- apiGroups:
  - rolesync.dev
  resources:
  - clusterorgconnections/status
  - clusteruserblocks/status
  - orgconnections/status
  - orgroles/status
  - orgusers/status
  - userblocks/status
  - userrolebindings/status
  verbs:
  - update
- apiGroups:
  - rolesync.dev
  resources:
  - clusteruserblocks
  - userblocks
  verbs:
  - get
  - list
  - watch
