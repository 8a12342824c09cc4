# One connection for each customer, all with the parent's key. The label gives it the roles and the on-call team.
# `make up` routes this host to its sandbox. For real organizations, drop url, allowHTTP and interval.
apiVersion: rolesync.dev/v1
kind: OrgConnection
metadata:
  name: acme
  labels: {tier: customer}
spec:
  backend: OpusDNS
  organizationID: organization_01822b33ad87c148a0a20a5ba7
  url: http://sandbox.rolesync.invalid/opusdns
  allowHTTP: true
  interval: 2s
  secretRef: {name: reseller}
---
apiVersion: rolesync.dev/v1
kind: OrgConnection
metadata:
  name: globex
  labels: {tier: customer}
spec:
  backend: OpusDNS
  organizationID: organization_015bc1a08d28e40fe79ca3ecb0
  url: http://sandbox.rolesync.invalid/opusdns
  allowHTTP: true
  interval: 2s
  secretRef: {name: reseller}
---
apiVersion: rolesync.dev/v1
kind: OrgConnection
metadata:
  name: initech
  labels: {tier: customer}
spec:
  backend: OpusDNS
  organizationID: organization_014cdc1a4207f45b03d3c39228
  url: http://sandbox.rolesync.invalid/opusdns
  allowHTTP: true
  interval: 2s
  secretRef: {name: reseller}
