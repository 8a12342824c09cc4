# With no resources finalizer, deleting the Application by kubectl leaves everyone's access as it is.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata:
  name: access
  namespace: argocd
spec:
  project: default
  source:
    repoURL: https://git.example.com/platform/access.git
    targetRevision: main
    path: access
  destination:
    server: https://kubernetes.default.svc
    namespace: access
  syncPolicy:
    automated:
      prune: true
      selfHeal: true
    # Leave out PruneLast: with it, one manifest that fails to apply stops every revocation.
    # The revocationDelay in connection.yaml makes a rename safe instead.
    syncOptions:
      - CreateNamespace=true
      # A commit applies only what it changed, not every binding.
      - ApplyOutOfSyncOnly=true
