apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - bases/rolesync.dev_accesslogs.yaml
  - bases/rolesync.dev_clusterorgconnections.yaml
  - bases/rolesync.dev_clusteruserblocks.yaml
  - bases/rolesync.dev_grouprolebindings.yaml
  - bases/rolesync.dev_orgconnections.yaml
  - bases/rolesync.dev_orggroups.yaml
  - bases/rolesync.dev_orgroles.yaml
  - bases/rolesync.dev_orgrolesets.yaml
  - bases/rolesync.dev_orgusers.yaml
  - bases/rolesync.dev_userblocks.yaml
  - bases/rolesync.dev_userrolebindings.yaml
