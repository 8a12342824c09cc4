package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/test/local"
)

const (
	// liftedRate is the highest rate limit that a connection may have.
	liftedRate      = 100_000
	defaultInterval = time.Minute
	connectionName  = "default"
)

// cluster is a control plane that serves one measurement, so that none inherits another's data.
type cluster struct {
	*local.Stack
	client.Client
	dir             string
	managerFlags    []string
	finalizerPolicy bool
}

func (b *bench) onFreshCluster(ctx context.Context, measure func(context.Context, *cluster) error) (err error) {
	dir, err := os.MkdirTemp("", "rolesync-bench-")
	if err != nil {
		return err
	}
	stack, err := local.New(dir, local.WithManager(b.managerBinary))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stack.Down(), os.RemoveAll(dir)) }()
	if err := stack.StartCluster(ctx); err != nil {
		return err
	}
	scheme := runtime.NewScheme()
	if err := errors.Join(clientgoscheme.AddToScheme(scheme), v1.AddToScheme(scheme)); err != nil {
		return err
	}
	admin, err := client.New(stack.AdminConfig(), client.Options{Scheme: scheme})
	if err != nil {
		return err
	}
	ctx, stopWatching := context.WithCancel(ctx)
	defer stopWatching()
	return measure(ctx, &cluster{Stack: stack, Client: admin, dir: dir, managerFlags: b.managerFlags, finalizerPolicy: b.finalizerPolicy})
}

func (c *cluster) apiServer() (process, error) {
	content, err := os.ReadFile(filepath.Join(c.dir, "kube-apiserver.pid"))
	if err != nil {
		return 0, err
	}
	pid, err := strconv.Atoi(strings.TrimSpace(string(content)))
	return process(pid), err
}

func (c *cluster) createAll(ctx context.Context, objects []client.Object) error {
	return inParallel(ctx, creators, len(objects), func(ctx context.Context, i int) error { return c.Create(ctx, objects[i]) })
}

// submitting drops each object once it is created, which keeps the benchmark's own heap small.
func (c *cluster) submitting(objects []client.Object) func(context.Context) error {
	return func(ctx context.Context) error {
		return inParallel(ctx, creators, len(objects), func(ctx context.Context, i int) error {
			object := objects[i]
			objects[i] = nil
			return c.Create(ctx, object)
		})
	}
}

func (c *cluster) startAndConnect(ctx context.Context, org *organization) error {
	if err := c.startRolesync(ctx); err != nil {
		return err
	}
	return c.connect(ctx, metav1.NamespaceDefault, org, defaultInterval)
}

// startRolesync gives the cluster what the chart would. The floor and the baseline do without.
func (c *cluster) startRolesync(ctx context.Context) error {
	if c.finalizerPolicy {
		if err := c.InstallFinalizerPolicy(ctx); err != nil {
			return err
		}
	}
	return c.StartManager(ctx, c.managerFlags...)
}

// connect returns when the namespace's connection to the organization is Ready.
func (c *cluster) connect(ctx context.Context, namespace string, org *organization, interval time.Duration) error {
	return c.connectAs(ctx, metav1.ObjectMeta{Namespace: namespace, Name: connectionName}, org, interval)
}

func (c *cluster) connectAs(ctx context.Context, name metav1.ObjectMeta, org *organization, interval time.Duration) error {
	if err := c.Create(ctx, &corev1.Secret{ObjectMeta: name, StringData: org.Secret()}); err != nil {
		return err
	}
	connection := &v1.OrgConnection{ObjectMeta: name, Spec: v1.OrgConnectionSpec{
		SecretRef: v1.LocalSecretReference{Name: name.Name},
		ConnectionSettings: v1.ConnectionSettings{
			Backend: v1.BackendOpusDNS, URL: org.served.URL, Interval: &metav1.Duration{Duration: interval}, RequestsPerSecond: liftedRate,
		},
	}}
	if err := c.Create(ctx, connection); err != nil {
		return err
	}
	return c.awaitConnection(ctx, connection)
}

// reconfigure sets fields, given as JSON, of the default namespace's connection.
func (c *cluster) reconfigure(ctx context.Context, format string, args ...any) error {
	connection := &v1.OrgConnection{ObjectMeta: metav1.ObjectMeta{Namespace: metav1.NamespaceDefault, Name: connectionName}}
	patch := fmt.Appendf(nil, `{"spec": {%s}}`, fmt.Sprintf(format, args...))
	if err := c.Patch(ctx, connection, client.RawPatch(types.MergePatchType, patch)); err != nil {
		return err
	}
	return c.awaitConnection(ctx, connection)
}

func (c *cluster) awaitConnection(ctx context.Context, connection *v1.OrgConnection) error {
	ctx, stopWatching := context.WithCancel(ctx)
	defer stopWatching()
	seen, err := c.watch(ctx, v1.GroupVersion, connection.Namespace, "orgconnections")
	if err != nil {
		return err
	}
	return seen.awaitReady(ctx, connection)
}
