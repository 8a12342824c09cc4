# The sandbox lets one address have an account in each organization. The real OpusDNS does not:
# see "People with different accounts" in docs/guides/customers.md.
apiVersion: rolesync.dev/v1
kind: OrgGroup
metadata: {name: on-call}
spec:
  members:
    - email: ana@example.com
    - email: ben@example.com
    - email: cleo@example.com
    - email: dan@example.com
---
apiVersion: rolesync.dev/v1
kind: GroupRoleBinding
metadata: {name: on-call}
spec:
  groupRef: {name: on-call}
  roleRef: {kind: OrgRoleSet, name: on-call}
  connectionSelector: {matchLabels: {tier: customer}}
