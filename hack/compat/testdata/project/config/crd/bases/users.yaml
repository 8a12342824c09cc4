apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: users.example.com}
spec:
  group: example.com
  scope: Cluster
  names: {kind: User, plural: users}
  versions:
    - {name: v1, served: true, schema: {openAPIV3Schema: {type: object}}}
