apiVersion: rolesync.dev/v1
kind: OrgConnection
metadata:
  name: default
spec:
  backend: OpusDNS
  secretRef:
    name: opusdns
  # Flux prunes without waiting for what it has applied. A renamed object has this long to take over.
  revocationDelay: 30s
