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

// target is the flags that say which organization is meant.
type target struct {
	*invocation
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

// addConnectionFlags adds the flags that need no backend to be reached.
func (in *invocation) addConnectionFlags(command *cobra.Command, backendUsage string) *target {
	t := &target{invocation: in, command: command}
	command.Flags().StringVar(&t.connection, "connection", export.DefaultConnection, "The OrgConnection, or ClusterOrgConnection/NAME")
	command.Flags().StringVar(&t.backend, "backend", "", backendUsage+": "+strings.Join(in.backendNames(), ", "))
	complete(command, "connection", offering(in.connectionNames))
	complete(command, "backend", cobra.FixedCompletions(in.backendNames(), cobra.ShellCompDirectiveNoFileComp))
	return t
}

var flagsWithoutCluster = []string{"url", "allow-http", "organization-id", "owner-id", "requests-per-second"}

func (in *invocation) addTargetFlags(command *cobra.Command) *target {
	t := in.addConnectionFlags(command, "Use no cluster, and take the credential from ROLESYNC_* variables")
	flags := command.Flags()
	flags.StringVar(&t.url, "url", "", "With --backend: its address, if not the vendor's own")
	flags.BoolVar(&t.allowHTTP, "allow-http", false, "With --backend: allow an unencrypted --url beyond loopback")
	flags.StringVar(&t.organizationID, "organization-id", "", "With --backend: refuse any other organization")
	flags.StringVar(&t.ownerID, "owner-id", "", "With --backend: the connection's ownerID, if its manifest is not in the input")
	flags.IntVar(&t.requestsPerSecond, "requests-per-second", 5, "With --backend: the rate limit")
	return t
}

func (in *invocation) backendNames() []string {
	names := make([]string, len(in.Drivers))
	for i, driver := range in.Drivers {
		names[i] = driver.Traits().Name
	}
	return names
}

func (t *target) withoutCluster() bool { return t.command.Flags().Changed("backend") }

// driver takes any spelling of the name.
func (t *target) driver() (backend.Driver, error) {
	for _, driver := range t.Drivers {
		if strings.EqualFold(driver.Traits().Name, strings.ReplaceAll(t.backend, "-", "")) {
			return driver, nil
		}
	}
	return nil, fmt.Errorf("--backend %q is not known; choose from %s", t.backend, strings.Join(t.backendNames(), ", "))
}

// namespace is that of objects which name none.
func (t *target) namespace() (string, error) {
	if t.withoutCluster() {
		return cmp.Or(*t.kube.Namespace, metav1.NamespaceDefault), nil
	}
	server, err := t.apiServer()
	return server.namespace, err
}

// namedConnection is the key that --connection gives in a namespace.
func (t *target) namedConnection(namespace string) (plan.ConnectionKey, error) {
	kind, name, qualified := strings.Cut(t.connection, "/")
	switch {
	case !qualified && kind != "":
		return plan.ConnectionKey{Namespace: namespace, Name: kind}, nil
	case name != "" && strings.EqualFold(kind, v1.KindOrgConnection):
		return plan.ConnectionKey{Namespace: namespace, Name: name}, nil
	case name != "" && strings.EqualFold(kind, v1.KindClusterOrgConnection):
		return plan.ConnectionKey{Name: name}, nil
	default:
		return plan.ConnectionKey{}, fmt.Errorf("--connection %q is not NAME or ClusterOrgConnection/NAME; give a namespace with -n", t.connection)
	}
}

// connectionKey is the only connection of the manifests that fits the flags given, or else the one
// that the flags and their defaults name.
func (t *target) connectionKey(namespace string, objects []plan.Object) (plan.ConnectionKey, error) {
	named, err := t.namedConnection(namespace)
	fitting := map[plan.ConnectionKey]bool{}
	for _, object := range objects {
		key, _ := plan.ConnectionOf(object)
		if (!t.command.Flags().Changed("connection") || key.Name == named.Name && key.Kind() == named.Kind()) &&
			(*t.kube.Namespace == "" || key.Namespace == "" || key.Namespace == namespace) {
			fitting[key] = true
		}
	}
	if len(fitting) == 1 {
		return slices.Collect(maps.Keys(fitting))[0], err
	}
	return named, err
}
