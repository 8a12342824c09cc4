package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/rolesync/rolesync/internal/sandbox"
)

const (
	plannedOrganizations = 20
	planLatency          = 200 * time.Millisecond
	planRounds           = 5
)

const plannedChange = `
apiVersion: rolesync.dev/v1
kind: OrgRoleSet
metadata: {name: oncall}
spec: {connectionSelector: {}, template: {permissions: [dns:manage]}}
---
apiVersion: rolesync.dev/v1
kind: OrgGroup
metadata: {name: oncall}
spec: {members: [{username: user000000}, {username: user000001}, {username: user000002}, {username: user000003}]}
---
apiVersion: rolesync.dev/v1
kind: GroupRoleBinding
metadata: {name: oncall}
spec: {groupRef: {name: oncall}, roleRef: {kind: OrgRoleSet, name: oncall}, connectionSelector: {}}
`

// planResult has the median times of the plugin's plan.
type planResult struct {
	One time.Duration `json:"one"`
	All time.Duration `json:"all"`
}

func measurePlan(ctx context.Context, c *cluster, plugin string) (*planResult, error) {
	if err := c.startRolesync(ctx); err != nil {
		return nil, err
	}
	for i := range plannedOrganizations {
		org := serveOrganization(membersPerGroup)
		defer org.close()
		if err := c.connectAs(ctx, metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: roleName(i)}, org, time.Hour); err != nil {
			return nil, err
		}
		org.Traffic().Inject(sandbox.Fault{Delay: planLatency})
	}
	var one, all []time.Duration
	for range planRounds {
		narrow, err := timePlan(ctx, c, plugin, "user000003", "--connection", roleName(0))
		if err != nil {
			return nil, err
		}
		wide, err := timePlan(ctx, c, plugin, fmt.Sprintf("in %d organizations", plannedOrganizations))
		if err != nil {
			return nil, err
		}
		one, all = append(one, narrow), append(all, wide)
	}
	return &planResult{One: percentiles(one).Median, All: percentiles(all).Median}, nil
}

// timePlan fails unless the plan has changes, and prints the expected text.
func timePlan(ctx context.Context, c *cluster, plugin, expected string, flags ...string) (time.Duration, error) {
	command := exec.CommandContext(ctx, plugin, append([]string{"plan", "-f", "-", "--kubeconfig", c.Kubeconfig()}, flags...)...)
	command.Stdin = strings.NewReader(plannedChange)
	began := time.Now()
	output, err := command.CombinedOutput()
	if exit, exited := errors.AsType[*exec.ExitError](err); !exited || exit.ExitCode() != 1 || !strings.Contains(string(output), expected) {
		return 0, errors.Join(err, fmt.Errorf("plan %v did not show %q:\n%s", flags, expected, output))
	}
	return time.Since(began), nil
}
