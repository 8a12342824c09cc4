---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: accesslogs.rolesync.dev
spec:
  group: rolesync.dev
  names:
    kind: AccessLog
    listKind: AccessLogList
    plural: accesslogs
    singular: accesslog
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.connectionRef.name
      name: Connection
      type: string
    - jsonPath: .spec.from
      name: From
      type: string
    - jsonPath: .spec.until
      name: Until
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1
    schema:
      openAPIV3Schema:
        description: AccessLog is a part of one connection's history. The operator
          writes it, and it outlives the connection.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: spec holds the records.
            properties:
              baselineRecords:
                description: |-
                  baselineRecords is how many records make up the baseline with which this object begins; 0 if it begins
                  with none. They may go on in the next objects.
                format: int32
                minimum: 1
                type: integer
              connectionRef:
                description: connectionRef is the connection through which the organization
                  was seen.
                properties:
                  kind:
                    default: OrgConnection
                    description: kind is OrgConnection (the default), in the object's
                      own namespace, or ClusterOrgConnection.
                    enum:
                    - OrgConnection
                    - ClusterOrgConnection
                    type: string
                  name:
                    default: default
                    description: name is the connection's name; "default" if omitted.
                    maxLength: 253
                    minLength: 1
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                    type: string
                type: object
                x-kubernetes-map-type: atomic
              firstSequence:
                description: firstSequence is the number of the first record.
                format: int64
                minimum: 1
                type: integer
              from:
                description: from is the earliest time of any record.
                format: date-time
                type: string
              lastSequence:
                description: lastSequence is the number of the last record.
                format: int64
                minimum: 1
                type: integer
              records:
                description: records is JSON Lines, compressed with gzip. Read it
                  with "kubectl rolesync history".
                format: byte
                maxLength: 500000
                minLength: 1
                type: string
              until:
                description: until is the latest time of any record.
                format: date-time
                type: string
              version:
                description: version is that of the format of records.
                format: int32
                minimum: 1
                type: integer
            required:
            - connectionRef
            - firstSequence
            - from
            - lastSequence
            - records
            - until
            - version
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources: {}
