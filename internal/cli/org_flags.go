package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/export"
	"github.com/rolesync/rolesync/internal/plan"
)

// orgFlags are the flags that choose an organization.
type orgFlags struct {
	*app
	command    *cobra.Command
	connection string
	backend    string

	// The rest is for use without a cluster.
	url               string
	allowHTTP         bool
	organizationID    string
	ownerID           string
	requestsPerSecond int
}

// addConnectionFlags adds --connection and --backend, which is all that a command needs if it reads no
// backend.
func (a *app) addConnectionFlags(command *cobra.Command, backendUsage string) *orgFlags {
	f := &orgFlags{app: a, command: command}
	command.Flags().StringVar(&f.connection, "connection", export.DefaultConnection, "The OrgConnection, or ClusterOrgConnection/NAME")
	command.Flags().StringVar(&f.backend, "backend", "", backendUsage+": "+strings.Join(a.backendNames(), ", "))
	complete(command, "connection", completeWith(a.connectionNames))
	complete(command, "backend", cobra.FixedCompletions(a.backendNames(), cobra.ShellCompDirectiveNoFileComp))
	return f
}

var flagsWithoutCluster = []string{"url", "allow-http", "organization-id", "owner-id", "requests-per-second"}

func (a *app) addOrgFlags(command *cobra.Command) *orgFlags {
	f := a.addConnectionFlags(command, "Use no cluster, and take the credential from ROLESYNC_* variables")
	flags := command.Flags()
	flags.StringVar(&f.url, "url", "", "With --backend: its address, if not the vendor's own")
	flags.BoolVar(&f.allowHTTP, "allow-http", false, "With --backend: allow an unencrypted --url beyond loopback")
	flags.StringVar(&f.organizationID, "organization-id", "", "With --backend: refuse any other organization")
	flags.StringVar(&f.ownerID, "owner-id", "", "With --backend: the connection's ownerID, if its manifest is not in the input")
	flags.IntVar(&f.requestsPerSecond, "requests-per-second", 5, "With --backend: the rate limit")
	return f
}

func (a *app) backendNames() []string {
	names := make([]string, len(a.Drivers))
	for i, driver := range a.Drivers {
		names[i] = driver.Traits().Name
	}
	return names
}

func (f *orgFlags) withoutCluster() bool { return f.command.Flags().Changed("backend") }

// driver returns the driver that --backend names, ignoring case and dashes.
func (f *orgFlags) driver() (backend.Driver, error) {
	for _, driver := range f.Drivers {
		if strings.EqualFold(driver.Traits().Name, strings.ReplaceAll(f.backend, "-", "")) {
			return driver, nil
		}
	}
	return nil, fmt.Errorf("--backend %q is not known; choose from %s", f.backend, strings.Join(f.backendNames(), ", "))
}

// namespace is the namespace for objects whose manifests give none.
func (f *orgFlags) namespace() (string, error) {
	if f.withoutCluster() {
		return cmp.Or(*f.kube.Namespace, metav1.NamespaceDefault), nil
	}
	server, err := f.apiServer()
	return server.namespace, err
}

// namedConnection is the key that --connection gives in a namespace.
func (f *orgFlags) namedConnection(namespace string) (plan.ConnectionKey, error) {
	kind, name, qualified := strings.Cut(f.connection, "/")
	switch {
	case !qualified && kind != "":
		return plan.ConnectionKey{Namespace: namespace, Name: kind}, nil
	case name != "" && strings.EqualFold(kind, v1.KindOrgConnection):
		return plan.ConnectionKey{Namespace: namespace, Name: name}, nil
	case name != "" && strings.EqualFold(kind, v1.KindClusterOrgConnection):
		return plan.ConnectionKey{Name: name}, nil
	default:
		return plan.ConnectionKey{}, fmt.Errorf("--connection %q is not NAME or ClusterOrgConnection/NAME; give a namespace with -n", f.connection)
	}
}

// connectionKey chooses the connection. If exactly one connection in the manifests fits the flags that
// were given, it is chosen; otherwise the flags and their defaults decide.
func (f *orgFlags) connectionKey(namespace string, objects []plan.Object) (plan.ConnectionKey, error) {
	named, err := f.namedConnection(namespace)
	fitting := map[plan.ConnectionKey]bool{}
	for _, object := range objects {
		key, _ := plan.ConnectionOf(object)
		if !plan.IsBlock(object) && (!f.command.Flags().Changed("connection") || key.Name == named.Name && key.Kind() == named.Kind()) &&
			(*f.kube.Namespace == "" || key.Namespace == "" || key.Namespace == namespace) {
			fitting[key] = true
		}
	}
	if len(fitting) == 1 {
		return slices.Collect(maps.Keys(fitting))[0], err
	}
	return named, err
}
