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
  - grouprolebindings.rolesync.dev
  - orgrolesets.rolesync.dev
  resources:
  - customresourcedefinitions
  verbs:
  - get
- apiGroups:
  - apiextensions.k8s.io
  resourceNames:
  - orggroups.rolesync.dev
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
  - accesslogs
  verbs:
  - create
  - delete
  - get
  - list
  - update
- apiGroups:
  - rolesync.dev
  resources:
  - clusterorgconnections
  - grouprolebindings
  - orgconnections
  - orgrolesets
  - orgusers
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
  - grouprolebindings/status
  - orgconnections/status
  - orggroups/status
  - orgroles/status
  - orgrolesets/status
  - orgusers/status
  - userblocks/status
  - userrolebindings/status
  verbs:
  - update
- apiGroups:
  - rolesync.dev
  resources:
  - clusteruserblocks
  - orggroups
  - userblocks
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - rolesync.dev
  resources:
  - orgroles
  - userrolebindings
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - update
  - watch
