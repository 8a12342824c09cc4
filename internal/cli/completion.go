package cli

import (
	"maps"
	"slices"

	"github.com/spf13/cobra"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/person"
	"github.com/rolesync/rolesync/internal/cli/text"
)

func complete(command *cobra.Command, flag string, choices cobra.CompletionFunc) {
	if err := command.RegisterFlagCompletionFunc(flag, choices); err != nil {
		panic(err) // The flag was never declared.
	}
}

// completeWith makes a completion function. choices returns no error, because a shell could not show
// it.
func completeWith(choices func(*cobra.Command) []string) cobra.CompletionFunc {
	return func(command *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
		return choices(command), cobra.ShellCompDirectiveNoFileComp
	}
}

func (a *app) completeKubeFlags(root *cobra.Command) {
	complete(root, "context", completeWith(func(*cobra.Command) []string {
		config, _ := a.kube.ToRawKubeConfigLoader().RawConfig()
		return slices.Sorted(maps.Keys(config.Contexts))
	}))
	complete(root, "namespace", completeWith(a.namespaceNames))
}

func (a *app) namespaceNames(command *cobra.Command) (names []string) {
	server, err := a.apiServer()
	if err != nil {
		return nil
	}
	for _, namespace := range server.namespaces(command.Context()) {
		names = append(names, namespace.Name)
	}
	return names
}

// personNames offers the names in the namespace's objects, because a completion must not wait for backends.
func (a *app) personNames(command *cobra.Command) (names []string) {
	server, err := a.apiServer()
	if err != nil || command.Flags().NArg() > 0 {
		return nil
	}
	objects, _ := server.objects(command.Context(), server.namespace)
	for _, object := range objects {
		for _, name := range person.NamesIn(object) {
			if name == text.Plain(name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (a *app) connectionNames(command *cobra.Command) (names []string) {
	server, err := a.apiServer()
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
