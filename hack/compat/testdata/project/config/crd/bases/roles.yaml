apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: roles.example.com}
spec:
  group: example.com
  scope: Namespaced
  names: {kind: Role, plural: roles, shortNames: [rl], categories: [access]}
  versions:
    - {name: v1beta1, served: true, schema: {openAPIV3Schema: {type: object}}}
    - name: v1
      served: true
      subresources: {status: {}}
      additionalPrinterColumns: [{name: Ready, type: string, jsonPath: .status.ready}]
      selectableFields: [{jsonPath: .spec.name}]
      schema:
        openAPIV3Schema:
          type: object
          properties:
            spec:
              type: object
              properties:
                name: {type: string, description: The name.}
                note: {type: string}
