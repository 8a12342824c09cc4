version: "2"

run:
  relative-path-mode: cfg
  allow-parallel-runners: true

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/rolesync/rolesync]

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - exptostd
    - forbidigo
    - ginkgolinter
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - gosec
    - intrange
    - kubeapilinter
    - loggercheck
    - makezero
    - misspell
    - modernize
    - nakedret
    - nilerr
    - nilnesserr
    - noctx
    - nolintlint
    - nosprintfhostport
    - predeclared
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign

  settings:
    # Imports point one way: cmd, then controller, webhook and cli, org, engine, plan, the vendors, backend, api.
    depguard:
      rules:
        api:
          files: ["${config-path}/api/**", "!$test"]
          deny:
            - pkg: github.com/rolesync/rolesync/internal
              desc: users import the API types, so these stand alone
        backend:
          files: ["${config-path}/internal/backend/**", "!$test"]
          list-mode: lax
          allow: [github.com/rolesync/rolesync/internal/backend]
          deny:
            - pkg: github.com/rolesync/rolesync
              desc: backends know nothing of their callers or of the sandboxes
        backend-without-kubernetes:
          files: ["${config-path}/internal/backend/**"]
          deny:
            - pkg: k8s.io
              desc: backends import nothing from Kubernetes
            - pkg: sigs.k8s.io
              desc: backends import nothing from Kubernetes
        vendors:
          files:
            - "$all"
            - "!$test"
            - "!${config-path}/test/**"
            - "!${config-path}/internal/backend/registry/**"
          list-mode: lax
          allow:
            - github.com/rolesync/rolesync/internal/backend/registry
            - github.com/rolesync/rolesync/internal/backend/transport
          deny:
            - pkg: github.com/rolesync/rolesync/internal/backend/
              desc: only the registry names a vendor; ask for a capability instead
        plan:
          files: ["${config-path}/internal/plan/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/rolesync/rolesync/internal/backend
            - github.com/rolesync/rolesync/internal/plan
          deny:
            - pkg: github.com/rolesync/rolesync/internal
              desc: plan is pure, and lies below org, controller, webhook and cli
        engine:
          files: ["${config-path}/internal/engine/**", "!$test"]
          list-mode: strict
          # No package that does I/O, starts goroutines or draws random numbers. forbidigo bars the clock.
          allow:
            - cmp
            - fmt
            - maps
            - math$
            - slices
            - strings
            - time
            - k8s.io/apimachinery/pkg/api/equality
            - k8s.io/apimachinery/pkg/api/meta
            - k8s.io/apimachinery/pkg/apis/meta/v1
            - github.com/rolesync/rolesync/api/v1
            - github.com/rolesync/rolesync/internal/backend$
            - github.com/rolesync/rolesync/internal/plan
        org:
          files: ["${config-path}/internal/org/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/rolesync/rolesync/internal/backend
            - github.com/rolesync/rolesync/internal/engine
            - github.com/rolesync/rolesync/internal/org
            - github.com/rolesync/rolesync/internal/plan
          deny:
            - pkg: github.com/rolesync/rolesync/internal
              desc: org lies below controller, webhook and cli
        history:
          files: ["${config-path}/internal/history/*.go", "!$test"]
          deny:
            - pkg: github.com/rolesync/rolesync/internal
              desc: history is a stored format, and depends on nothing that may change
        recorder:
          files: ["${config-path}/internal/recorder/**", "!$test"]
          deny:
            - pkg: github.com/rolesync/rolesync/internal/controller
              desc: recorder lies below controller
        notify:
          files: ["${config-path}/internal/notify/**", "!$test"]
          deny:
            - pkg: github.com/rolesync/rolesync/internal/controller
              desc: notify lies below controller
            - pkg: github.com/cloudevents/sdk-go/v2$
              desc: it links the SDK's clients and protocols into the manager; use its package event
        sandbox:
          files: ["${config-path}/internal/sandbox/**", "!$test"]
          list-mode: lax
          allow: [github.com/rolesync/rolesync/internal/sandbox]
          deny:
            - pkg: github.com/rolesync/rolesync
              desc: a sandbox shares nothing with the clients, so that one mistake cannot hide on both sides
        product:
          files:
            - "${config-path}/cmd/*.go"
            - "${config-path}/cmd/kubectl-rolesync/**"
            - "${config-path}/internal/{cli,controller,webhook}/**"
            - "!$test"
          deny:
            - pkg: github.com/rolesync/rolesync/test
              desc: the local stack and the harness are for development and tests
            - pkg: github.com/rolesync/rolesync/internal/sandbox
              desc: the sandboxes are for development and tests
            - pkg: sigs.k8s.io/controller-runtime/pkg/metrics/filters
              desc: it makes the manager two thirds larger; use internal/metricsauth
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln, (io.ReadCloser).Close]
    exhaustive:
      default-signifies-exhaustive: true
    forbidigo:
      forbid:
        - pattern: ^time\.Sleep$
          msg: wait for a condition, a channel or a context instead
        - pattern: ^print(ln)?$
          msg: left over from debugging
        - pattern: ^time\.(Now|Since|Until|After|AfterFunc|NewTimer|NewTicker|Tick)$
          msg: a pure package takes the time from its input
    ginkgolinter:
      forbid-focus-container: true
    gocognit:
      min-complexity: 25
    gosec:
      excludes:
        - G101 # takes the names of Secret keys for credentials
        - G104 # errcheck does this
        - G304 # reads the files that the user names
        - G404 # jitter and the choice of a port need no secrecy
        - G704 # calls the URLs that the user names
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      enable-default-rules: true
      rules:
        - name: dot-imports
          arguments:
            - allowed-packages:
                - github.com/onsi/ginkgo/v2
                - github.com/onsi/gomega
                - github.com/onsi/gomega/gstruct
        # Names explain themselves; a comment is for what a name cannot say.
        - name: exported
          disabled: true
    staticcheck:
      checks: [all, -ST1000, -ST1020, -ST1021, -ST1022]
      dot-import-whitelist:
        - github.com/onsi/ginkgo/v2
        - github.com/onsi/gomega
        - github.com/onsi/gomega/gstruct
    custom:
      kubeapilinter:
        type: module
        description: Kubernetes API conventions
        settings:
          linters:
            enable: [maxlength, statusoptional, statussubresource]
            disable:
              - nodurations # "interval: 1m" reads as it does in Flux
              - nonpointerstructs # for built-in types only
          lintersConfig:
            conditions:
              isFirstField: Warn
              usePatchStrategy: Ignore
              useProtobuf: Forbid
            nomaps:
              policy: AllowStringToStringMaps
            optionalfields:
              pointers:
                preference: WhenRequired

  exclusions:
    generated: strict
    rules:
      - linters: [forbidigo]
        path-except: ^internal/(engine|plan)/
        text: a pure package
      - linters: [kubeapilinter]
        path-except: ^api/
      - linters: [kubeapilinter]
        path: _test\.go$
      # For a switch such as suspend, omitted and false mean the same.
      - linters: [kubeapilinter]
        text: "optionalfields: .* valid zero value \\(false\\)"
      # Spec and status are values by convention, and a required count is written even when it is 0.
      - linters: [kubeapilinter]
        text: '(optional|required)fields: field \w+\.(Spec|Status|Users|CustomRoles|Total) '
      # A default, a CEL rule and a time format rule out these zero values, which the linter cannot see.
      - linters: [kubeapilinter]
        text: '(optional|required)fields: field \w+\.(ConnectionRef|User|Minute|From|Until|Template) '
      # Tests of "did you mean" need typos.
      - linters: [misspell]
        path: _test\.go$
        text: "`(defualt|suport|permisions)`"
      # A Describe block is one function to the first, and test data is no secret to the second.
      - linters: [gocognit, gosec]
        path: _test\.go$
      # Starting programs is what these are for.
      - linters: [gosec]
        path: ^(hack|test)/
        text: "G(204|702|703)"
