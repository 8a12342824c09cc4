package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/rolesync/rolesync/internal/backend"
)

// orgFlags are the flags that choose organizations.
type orgFlags struct {
	*app
	command       *cobra.Command
	connections   []string
	allNamespaces bool
	backend       perConnection
	// prefersDefault asks only the connection "default", if it exists and no flag chooses others.
	prefersDefault bool

	// The rest is for use without a cluster.
	url, organizationID, ownerID perConnection
	allowHTTP                    bool
	requestsPerSecond            int
}

const manyConnectionsUsage = "Read only this OrgConnection, or ClusterOrgConnection/NAME; may be repeated"

func (f *orgFlags) addConnectionFlag(usage string) {
	f.command.Flags().StringArrayVar(&f.connections, "connection", nil, usage)
	complete(f.command, "connection", completeWith(f.connectionNames))
}

func (f *orgFlags) addAllNamespacesFlag() {
	f.command.Flags().BoolVarP(&f.allNamespaces, "all-namespaces", "A", false, "Read every connection in the cluster")
}

// addConnectionFlags adds --connection and --backend, which is all that a command needs if it reads no
// backend.
func (a *app) addConnectionFlags(command *cobra.Command, connectionUsage, backendUsage string) *orgFlags {
	f := &orgFlags{app: a, command: command}
	f.addConnectionFlag(connectionUsage)
	command.Flags().Var(&f.backend, "backend", backendUsage+": "+strings.Join(a.backendNames(), ", "))
	complete(command, "backend", cobra.FixedCompletions(a.backendNames(), cobra.ShellCompDirectiveNoFileComp))
	return f
}

var flagsWithoutCluster = []string{"url", "allow-http", "organization-id", "owner-id", "requests-per-second"}

// addOrgFlags adds the flags of a command that reads one organization.
func (a *app) addOrgFlags(command *cobra.Command) *orgFlags {
	f := a.addConnectionFlags(command, `The OrgConnection, or ClusterOrgConnection/NAME (default "default")`,
		"Use no cluster, and take credentials from ROLESYNC_* variables")
	flags := command.Flags()
	flags.Var(&f.url, "url", "With --backend: its address, if not the vendor's own")
	flags.BoolVar(&f.allowHTTP, "allow-http", false, "With --backend: allow an unencrypted --url beyond loopback")
	flags.Var(&f.organizationID, "organization-id", "With --backend: refuse any other organization")
	flags.Var(&f.ownerID, "owner-id", "With --backend: the connection's ownerID, if its manifest is not in the input")
	flags.IntVar(&f.requestsPerSecond, "requests-per-second", 5, "With --backend: the rate limit of each connection")
	return f
}

// addManyOrgFlags adds the flags of a command that reads every organization.
func (a *app) addManyOrgFlags(command *cobra.Command) *orgFlags {
	f := a.addOrgFlags(command)
	command.Flags().Lookup("connection").Usage = manyConnectionsUsage
	f.addAllNamespacesFlag()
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

// driver ignores case and dashes in the name. source is the flag or variable that gave it.
func (a *app) driver(source, name string) (backend.Driver, error) {
	for _, driver := range a.Drivers {
		if strings.EqualFold(driver.Traits().Name, strings.ReplaceAll(name, "-", "")) {
			return driver, nil
		}
	}
	return nil, fmt.Errorf("%s %q is not known; choose from %s", source, name, strings.Join(a.backendNames(), ", "))
}

// namespace is the namespace for objects whose manifests give none.
func (f *orgFlags) namespace() (string, error) {
	if f.withoutCluster() {
		return cmp.Or(*f.kube.Namespace, metav1.NamespaceDefault), nil
	}
	server, err := f.apiServer()
	return server.namespace, err
}
