package cli

import (
	"maps"
	"slices"

	"github.com/spf13/cobra"

	v1 "github.com/rolesync/rolesync/api/v1"
)

func complete(command *cobra.Command, flag string, choices cobra.CompletionFunc) {
	if err := command.RegisterFlagCompletionFunc(flag, choices); err != nil {
		panic(err) // The flag was never declared.
	}
}

// offering completes from what can be found out; a shell has no place for an error.
func offering(choices func(*cobra.Command) []string) cobra.CompletionFunc {
	return func(command *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
		return choices(command), cobra.ShellCompDirectiveNoFileComp
	}
}

func (in *invocation) completeKubeFlags(root *cobra.Command) {
	complete(root, "context", offering(func(*cobra.Command) []string {
		config, _ := in.kube.ToRawKubeConfigLoader().RawConfig()
		return slices.Sorted(maps.Keys(config.Contexts))
	}))
	complete(root, "namespace", offering(in.namespaceNames))
}

func (in *invocation) namespaceNames(command *cobra.Command) (names []string) {
	server, err := in.apiServer()
	if err != nil {
		return nil
	}
	for _, namespace := range server.namespaces(command.Context()) {
		names = append(names, namespace.Name)
	}
	return names
}

func (in *invocation) connectionNames(command *cobra.Command) (names []string) {
	server, err := in.apiServer()
	if err != nil {
		return nil
	}
	own, _ := server.list(command.Context(), v1.KindOrgConnection, server.namespace)
	for _, connection := range own {
		names = append(names, connection.GetName())
	}
	shared, _ := server.list(command.Context(), v1.KindClusterOrgConnection, "")
	for _, connection := range shared {
		names = append(names, v1.KindClusterOrgConnection+"/"+connection.GetName())
	}
	return names
}
