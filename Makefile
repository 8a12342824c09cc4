# Needs only Go, make and a POSIX shell. docs/development.md says more about each target.

# The specs that use a cluster mostly wait, so more processes than cores pay off.
TEST_PROCS ?= 8

# A count of inputs. A duration works too, but Go now and then reports its end as a failure.
FUZZ_TIME ?= 300000x

VERSION ?= $(shell sed -n 's/^appVersion: //p' config/chart/Chart.yaml)
IMG ?= rolesync:$(VERSION)
# The image takes the Linux ones.
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
DOWNLOAD_URL ?= https://github.com/rolesync/rolesync/releases/download/$(VERSION)
DIST ?= dist
KUBECTL ?= kubectl

CHART_FILES := config/chart/files
CONTROLLER_GEN := bin/tools/controller-gen
GOLANGCI_LINT := bin/tools/golangci-lint
RELEASE := bin/tools/release
RELEASE_FLAGS = --version='$(VERSION)' --image='$(IMG)' --platforms='$(PLATFORMS)' --download-url='$(DOWNLOAD_URL)' --dir='$(DIST)'
# The modules that hold code; those in hack/lint and hack/tools only pin a tool.
MODULES := . hack/controlplane hack/release test/argocd test/flux test/bench/baseline
TESTED_PACKAGES := go list -f '{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}}{{end}}' ./...

.PHONY: help up down demo build test test-integration test-packages lint compat generate chart-files control-plane
.PHONY: test-e2e test-argocd test-flux test-race fuzz soak bench build-installer image dist deploy undeploy uninstall
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-18s %s\n", $$1, $$2 }' Makefile

up: build ## Start a local cluster, the sandbox and the manager, or whichever of them is not running
	@go run ./hack/dev up

down: ## Stop them and drop their state
	@go run ./hack/dev down

demo: build ## Take a short tour on a cluster of its own
	@go run ./hack/dev demo

build: ## Build the programs into bin/
	go build -o bin/manager ./cmd
	go build -o bin/ $(patsubst %/main.go,./%,$(wildcard cmd/*/main.go))

test: test-integration test-packages ## Run all tests that need only Go

test-integration: control-plane ## Run test/integration; narrow it with GINKGO_FLAGS='--focus=TEXT'
	go tool ginkgo --procs=$(TEST_PROCS) --fail-on-empty $(GINKGO_FLAGS) ./test/integration

# No cached results: Go cannot see what the programs that a test starts depend on.
test-packages: control-plane ## Run the tests of all other packages
	packages=$$($(TESTED_PACKAGES)) && go test -count=1 -timeout=30m $$(echo "$$packages" | grep -v '/test/integration$$')

test-e2e: control-plane ## Test the installer, the chart, the image and the archives; needs Linux, bwrap, helm and git
	go tool ginkgo --procs=4 --tags=e2e --fail-on-empty $(GINKGO_FLAGS) ./test/e2e

test-argocd: control-plane ## Test with Argo CD's sync engine
	go -C test/argocd test -count=1 ./...

test-flux: control-plane ## Test with the library that Flux applies with
	go -C test/flux test -count=1 ./...

# Reports go to files, since no test would notice one in the log of a manager.
test-race: control-plane ## Run make test under the race detector, the manager included; needs a C compiler
	rm -rf bin/races && mkdir -p bin/races
	GOFLAGS="$$GOFLAGS -race" GORACE="log_path='$(CURDIR)/bin/races/report'" $(MAKE) test; status=$$?; \
		if cat bin/races/* 2>/dev/null; then exit 1; fi; exit $$status

# By default, shrinking each new input may take a minute, in which nothing else is tried.
fuzz: ## Fuzz each parser for FUZZ_TIME
	grep -r '^func Fuzz' --include='*_test.go' internal | sed 's|/[^/]*:func | |; s|(.*||' | while read -r package target; do \
		go test "./$$package" -run='^$$' -fuzz="^$$target$$" -fuzztime=$(FUZZ_TIME) -fuzzminimizetime=20x || exit; \
	done

# The heap is small and short-lived, so the collector would take a fifth of the time.
soak: ## Simulate 10,000 new histories of faults, and show that the simulation can fail
	GOGC=800 go test ./internal/controller -count=1 -run=TestSimulation -timeout=2h -rapid.checks=2500 -rapid.seed=0
	go run ./hack/break-rules

bench: control-plane ## Run the benchmark, and write its figures into docs/performance.md
	go run ./test/bench

lint: $(GOLANGCI_LINT) ## Run go vet and golangci-lint
	for module in $(MODULES); do \
		(cd $$module && go vet -tags=e2e ./... && "$(CURDIR)/$(GOLANGCI_LINT)" run --build-tags=e2e ./...) || exit; \
	done

compat: ## Fail on a change that breaks the last release's CRDs, flags, metrics or Go API
	go run ./hack/compat check

generate: $(CONTROLLER_GEN) ## Write deep copies, CRDs, the manager's role, the webhook configuration and the chart's copies
	$(CONTROLLER_GEN) object crd paths=./api/... output:crd:dir=config/crd/bases
	$(CONTROLLER_GEN) rbac:roleName=rolesync-manager webhook paths=./internal/... \
		output:rbac:dir=config/rbac output:webhook:dir=config/webhook
	$(MAKE) chart-files

# Copies, because a chart reads only its own folder and Flux drops symbolic links.
chart-files:
	rm -rf $(CHART_FILES) && mkdir -p $(CHART_FILES)/crds
	cp config/crd/bases/*.yaml $(CHART_FILES)/crds/
	cp config/rbac/*_role.yaml $(CHART_FILES)/
	cp config/rbac/role.yaml $(CHART_FILES)/manager_role.yaml
	cp config/finalizer-policy/policy.yaml $(CHART_FILES)/finalizer_policy.yaml
	cp config/webhook/manifests.yaml $(CHART_FILES)/webhooks.yaml
	cp config/webhook/patch.yaml $(CHART_FILES)/webhook_patch.yaml

control-plane: ## Build etcd, kube-apiserver and kubectl now instead of on first use
	@go run ./hack/dev control-plane

build-installer: $(RELEASE) ## Write dist/install.yaml, for the image IMG
	@$(RELEASE) $(RELEASE_FLAGS) installer

image: $(RELEASE) ## Write the image IMG to dist/rolesync-image.tar, with no container engine
	@$(RELEASE) $(RELEASE_FLAGS) image

dist: $(RELEASE) ## Write the installer, the chart, the archives, a krew manifest and checksums to dist/
	@$(RELEASE) $(RELEASE_FLAGS) dist

deploy: build-installer ## Install or upgrade Rolesync in kubectl's current cluster
	$(KUBECTL) apply --server-side --filename='$(DIST)/install.yaml'

undeploy: build-installer ## Remove the manager from it; keeps the CRDs, their objects and the namespace
	$(KUBECTL) delete --ignore-not-found --filename='$(DIST)/install.yaml' --selector=app.kubernetes.io/name=rolesync

# Only a running manager lets the objects go, so it goes last.
uninstall: ## Remove the CRDs with their objects, and then the manager; revokes nothing
	$(KUBECTL) delete --ignore-not-found --timeout=5m --filename=config/crd/bases
	$(MAKE) undeploy

$(RELEASE): $(wildcard hack/release/*)
	go -C hack/release build -o "$(CURDIR)/$@" .

$(CONTROLLER_GEN): hack/tools/go.mod
	go -C hack/tools build -o "$(CURDIR)/$@" sigs.k8s.io/controller-tools/cmd/controller-gen

$(GOLANGCI_LINT): hack/lint/go.mod
	go -C hack/lint build -o "$(CURDIR)/$@" sigs.k8s.io/kube-api-linter/cmd/golangci-lint-kube-api-linter
