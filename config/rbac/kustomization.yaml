apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
labels:
  - pairs:
      app.kubernetes.io/name: rolesync
resources:
  - service_account.yaml
  - role.yaml
  - role_binding.yaml
  - leader_election.yaml
  - viewer_role.yaml
  - editor_role.yaml
  - group_editor_role.yaml
  - auditor_role.yaml
  - metrics.yaml
