apiVersion: rolesync.dev/v1
kind: OrgRoleSet
metadata: {name: help-desk}
spec:
  connectionSelector: {matchLabels: {tier: customer}}
  template:
    permissions: [domains:read, dns:read]
---
apiVersion: rolesync.dev/v1
kind: OrgRoleSet
metadata: {name: accounting}
spec:
  connectionSelector: {matchLabels: {tier: customer}}
  template:
    permissions: [billing:read]
---
apiVersion: rolesync.dev/v1
kind: OrgRoleSet
metadata: {name: on-call}
spec:
  connectionSelector: {matchLabels: {tier: customer}}
  template:
    includes: [help-desk]
    permissions: [dns:manage]
