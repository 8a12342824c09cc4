image:
  # Where you pushed the result of `make image`.
  repository: rolesync
  # Empty means the chart's appVersion.
  tag: ""
  # If set, as sha256:..., it is used in place of the tag.
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# All replicas serve the webhook; one at a time runs the controllers.
replicas: 2

# Serve only these namespaces, with a Role in each. They must exist. Turns the Cluster kinds off.
watchNamespaces: []
# Hosts that connections and their notifications may point to; * stands for any characters. Empty allows all.
allowedBackendHosts: []

crds:
  # Turn off for a second release in one cluster. Uninstalling never deletes them.
  install: true

finalizerPolicy:
  # Where the cluster has MutatingAdmissionPolicies, let the API server add the finalizer, which makes imports faster.
  enabled: true

certManager:
  # Have cert-manager issue the certificate, in place of the manager.
  enabled: false
  # Empty makes a self-signed Issuer. Otherwise name and kind of an issuer that fills in ca.crt.
  issuerRef: {}

metrics:
  enabled: true
  serviceMonitor:
    # Needs the Prometheus Operator's CRDs.
    enabled: false
    labels: {}
    interval: 30s

networkPolicy:
  enabled: false
  # Who may reach the metrics port.
  metricsFrom:
    - namespaceSelector:
        matchLabels:
          metrics: enabled
  # Rules for outgoing traffic, which must allow DNS, the API server, the backends and the receivers of notifications. Empty allows all.
  egress: []

resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 1Gi

extraArgs: []
# For example HTTPS_PROXY and NO_PROXY.
extraEnv: []
podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector:
  kubernetes.io/os: linux
tolerations: []
affinity: {}
