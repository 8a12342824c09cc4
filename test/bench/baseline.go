package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/rolesync/rolesync/internal/backend"
)

const (
	baselineModule = "test/bench/baseline"
	// baselineWorkers is what Rolesync has for each kind.
	baselineWorkers = 16
)

var baselineAPI = schema.GroupVersion{Group: "baseline.rolesync.dev", Version: "v1"}

func measureBaseline(ctx context.Context, c *cluster, s size, binary string, timeCap time.Duration) (*baselineResult, error) {
	org := serveOrganization(s.bindings())
	defer org.close()
	const crds = "--filename=" + baselineModule + "/crds"
	for _, args := range [][]string{{"create", crds}, {"wait", "--for=condition=Established", crds}} {
		if output, err := c.KubectlCommand(ctx, args...).CombinedOutput(); err != nil {
			return nil, fmt.Errorf("install the baseline's CRDs: %w\n%s", err, output)
		}
	}
	manager, stop, err := startBaseline(ctx, c, org, binary)
	if err != nil {
		return nil, err
	}
	defer stop()

	run := bulkImport{
		cluster: c, org: org, api: baselineAPI, manager: manager, timeCap: timeCap,
		submit: c.submitting(s.baselineManifests()),
	}.ofSize(s)
	result := &baselineResult{}
	if result.Import, err = run.measure(ctx); err != nil || result.Import.Capped {
		return result, err
	}
	result.Steady, err = measurePolling(ctx, run)
	return result, err
}

func startBaseline(ctx context.Context, c *cluster, org *organization, binary string) (_ process, stop func(), err error) {
	command := exec.CommandContext(ctx, binary, "--kubeconfig="+c.Kubeconfig(), "--url="+org.served.URL,
		fmt.Sprint("--workers=", baselineWorkers), fmt.Sprint("--requests-per-second=", liftedRate), fmt.Sprint("--interval=", defaultInterval))
	command.Env = append(os.Environ(), "BASELINE_API_KEY="+org.Secret()[string(backend.KeyAPIKey)])
	var log bytes.Buffer
	command.Stderr = &log
	// The pipe closes if this program dies, and that ends the baseline.
	if _, err := command.StdinPipe(); err != nil {
		return 0, nil, err
	}
	output, err := command.StdoutPipe()
	if err != nil {
		return 0, nil, err
	}
	if err := command.Start(); err != nil {
		return 0, nil, err
	}
	stop = func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	}
	if _, err := bufio.NewReader(output).ReadString('\n'); err != nil {
		stop()
		return 0, nil, fmt.Errorf("start the baseline: %w\n%s", err, &log)
	}
	return process(command.Process.Pid), stop, nil
}

// measurePolling counts for one interval by the clock, since each object keeps its own time.
func measurePolling(ctx context.Context, run bulkImport) (*steadyResult, error) {
	// The last objects are reconciled once more just after they turn Ready.
	if err := observeFor(ctx, restPeriod); err != nil {
		return nil, err
	}
	before, err := run.usageSince(ctx, usage{})
	if err != nil {
		return nil, err
	}
	if err := observeFor(ctx, defaultInterval); err != nil {
		return nil, err
	}
	used, err := run.usageSince(ctx, before)
	return &steadyResult{
		Intervals: 1, BackendRequests: used.backend.requests, BackendWrites: used.backend.writes, APIWrites: used.apiWrites, CPU: used.cpu,
	}, err
}

func (s size) baselineManifests() []client.Object {
	manifest := func(kind, name string, spec map[string]any) client.Object {
		object := &unstructured.Unstructured{Object: map[string]any{"spec": spec}}
		object.SetGroupVersionKind(baselineAPI.WithKind(kind))
		object.SetNamespace(metav1.NamespaceDefault)
		object.SetName(name)
		return object
	}
	return s.manifests(
		func(role int) client.Object {
			return manifest("OrgRole", roleName(role),
				map[string]any{"roleName": roleName(role), "description": roleDescription, "permissions": rolePermissions})
		},
		func(user int) client.Object {
			return manifest("UserRoleBinding", username(user), map[string]any{"username": username(user), "roleName": roleName(roleOf(user))})
		})
}
