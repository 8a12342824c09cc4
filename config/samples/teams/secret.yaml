apiVersion: v1
kind: Secret
metadata:
  name: reseller
stringData:
  apiKey: opk_sandbox_000002 # the key of the sandbox's parent organization, good nowhere else
