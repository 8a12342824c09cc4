apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: rolesync-viewer
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [rolesync.dev]
    resources:
      - clusterorgconnections
      - clusteruserblocks
      - grouprolebindings
      - orgconnections
      - orggroups
      - orgroles
      - orgrolesets
      - orgusers
      - userblocks
      - userrolebindings
    verbs: [get, list, watch]
