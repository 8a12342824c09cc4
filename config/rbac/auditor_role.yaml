# Not aggregated to "view": history names everyone in an organization, whatever a tenant's ceiling.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: rolesync-auditor
rules:
  - apiGroups: [rolesync.dev]
    resources: [accesslogs, clusterorgconnections, orgconnections]
    verbs: [get, list, watch]
  # The leader's Lease shows that the manager has kept running since the last record.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [rolesync]
    verbs: [list]
