# The folder access/ of the repository holds connection.yaml, secret.yaml, and your roles, groups and bindings.
apiVersion: v1
kind: Namespace
metadata:
  name: access
  annotations:
    # Deleting the namespace would revoke everything in it.
    kustomize.toolkit.fluxcd.io/prune: disabled
---
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata:
  name: access
  namespace: flux-system
spec:
  url: https://git.example.com/platform/access.git
  ref:
    branch: main
  interval: 1m
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: access
  namespace: flux-system
spec:
  sourceRef:
    kind: GitRepository
    name: access
  path: ./access
  targetNamespace: access
  interval: 5m
  retryInterval: 1m
  # Without this, a binding that leaves Git keeps its access.
  prune: true
  # Deleting this Kustomization leaves everyone's access as it is.
  deletionPolicy: Orphan
  # Ready only when every object in Git is. A GroupRoleBinding or OrgRoleSet answers for the objects that it makes.
  wait: true
  # The next commit may wait this long behind an object that is not Ready.
  timeout: 1m
