# For a team lead, who says who is in a team but not what the team may do. Whoever edits a group can give
# anyone the roles that are bound to it; see docs/security.md. It is aggregated into no other role.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: rolesync-group-editor
rules:
  - apiGroups: [rolesync.dev]
    resources: [orggroups]
    verbs: [get, list, watch, create, update, patch, delete]
  # A binding's status says whether an edit of its group has taken effect.
  - apiGroups: [rolesync.dev]
    resources: [grouprolebindings]
    verbs: [get, list, watch]
