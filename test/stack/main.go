// Command stack serves suites in other modules, which cannot import the harness. It starts a cluster,
// the manager and sandboxes, prints one line of JSON on how to reach them, and stops them when its
// standard input ends.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"

	"github.com/rolesync/rolesync/internal/sandbox/dashboard"
	"github.com/rolesync/rolesync/internal/sandbox/registry"
	"github.com/rolesync/rolesync/test/local"
)

type access struct {
	Kubeconfig string `json:"kubeconfig"`
	Kubectl    string `json:"kubectl"`
	ManagerLog string `json:"managerLog"`
	// Sandboxes is a URL. Each name below it is a sandbox host of its own, made on first use.
	Sandboxes string `json:"sandboxes"`
}

func main() {
	if err := run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	sandboxes := httptest.NewServer(hostPerName())
	defer sandboxes.Close()

	dir, err := os.MkdirTemp("", "rolesync-")
	if err != nil {
		return err
	}
	stack, err := local.New(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stack.Down()) }()
	if err := stack.StartCluster(ctx); err != nil {
		return err
	}
	if err := stack.StartManager(ctx); err != nil {
		return err
	}

	err = json.NewEncoder(os.Stdout).Encode(access{
		Kubeconfig: stack.Kubeconfig(), Kubectl: stack.Kubectl(), ManagerLog: stack.ManagerLog(), Sandboxes: sandboxes.URL,
	})
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func hostPerName() http.Handler {
	var mu sync.Mutex
	hosts := map[string]http.Handler{}
	hostOf := func(name string) http.Handler {
		mu.Lock()
		defer mu.Unlock()
		if hosts[name] == nil {
			hosts[name] = http.StripPrefix("/"+name, dashboard.NewHost(registry.Sandboxes(), 0))
		}
		return hosts[name]
	}
	routes := http.NewServeMux()
	routes.HandleFunc("/{name}/", func(w http.ResponseWriter, r *http.Request) { hostOf(r.PathValue("name")).ServeHTTP(w, r) })
	return routes
}
