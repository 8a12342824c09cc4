apiVersion: rolesync.dev/v1
kind: OrgConnection
metadata:
  name: default
spec:
  backend: OpusDNS
  secretRef:
    name: opusdns
  # Argo CD prunes before it applies. A renamed object has this long to take over from the old one.
  revocationDelay: 30s
