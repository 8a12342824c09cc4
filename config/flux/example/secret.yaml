# Goes beside the connection in Git. It has no data: add the key outside Git, or put these
# annotations on whatever produces your Secret.
apiVersion: v1
kind: Secret
metadata:
  name: opusdns
  annotations:
    # Revoking needs the credential, so it must outlive the objects that use it.
    kustomize.toolkit.fluxcd.io/prune: disabled
    # Without this, Flux removes a key that was added with kubectl.
    kustomize.toolkit.fluxcd.io/ssa: Merge
