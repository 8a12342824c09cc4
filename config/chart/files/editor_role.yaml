apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: rolesync-editor
  labels:
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [rolesync.dev]
    resources: [grouprolebindings, orggroups, orgroles, orgrolesets, orgusers, userrolebindings]
    verbs: [get, list, watch, create, update, patch, delete, deletecollection]
  # A connection says where a credential is sent and who is protected, so editors only read it.
  # A block outranks every binding, so those who edit bindings must not be able to lift one.
  - apiGroups: [rolesync.dev]
    resources: [clusterorgconnections, clusteruserblocks, orgconnections, userblocks]
    verbs: [get, list, watch]
