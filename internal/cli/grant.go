package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/grant"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

func (a *app) grantCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "grant USER ROLE --for DURATION",
		Short: "Print the manifest of a temporary binding, to commit or to pipe to kubectl",
		Long: "Print a UserRoleBinding that gives USER the ROLE for a time. Nothing is written.\n" +
			"USER is an e-mail address if it has an @, and otherwise a username. ROLE is an OrgRole or a built-in role.\n" +
			"With a cluster, the manifest is checked as the webhook would check it, grantRules included.",
		Example: "  kubectl rolesync grant jane.doe admin --for 2h --reason INC-42 | kubectl apply -f -\n" +
			"  kubectl rolesync grant sam@example.com on-call --from 2027-01-04T09:00:00Z --for 7d > access/sam-on-call.yaml",
		Args:              exactArgs("USER", "ROLE"),
		ValidArgsFunction: completeWith(a.personNames),
	}
	f := a.addConnectionFlags(command, `The OrgConnection, or ClusterOrgConnection/NAME (default: the OrgRole's, or "default")`,
		"Use no cluster, and check the manifest for this backend only")
	request, flags := grant.Request{Now: a.now}, command.Flags()
	flags.StringVar(&request.For, "for", "", "How long the access lasts, such as 90m, 2h or 7d")
	flags.StringVar(&request.From, "from", "", "When it starts, such as 2027-01-04T09:00:00Z (default now)")
	flags.StringVar(&request.Reason, "reason", "", "Why it is needed, such as a ticket")
	flags.StringVar(&request.RoleKind, "role-kind", "", "OrgRole or BuiltInRole (default: whichever has that name)")
	flags.StringVar(&request.UserKind, "user-kind", "", "What USER is: username, email or id")
	flags.StringArrayVar(&request.Scopes, "scope", nil, "Where the role applies, such as zone:example.com; may be repeated")
	priority := flags.Int32("priority", grant.DefaultPriority, "The binding's priority; unless given, it is raised above the user's other bindings")
	complete(command, "role-kind", cobra.FixedCompletions([]string{string(v1.RoleKindOrgRole), string(v1.RoleKindBuiltIn)}, cobra.ShellCompDirectiveNoFileComp))
	complete(command, "user-kind", cobra.FixedCompletions([]string{"username", "email", "id"}, cobra.ShellCompDirectiveNoFileComp))
	command.RunE = func(command *cobra.Command, args []string) error {
		if request.User, request.Role = args[0], args[1]; flags.Changed("priority") {
			request.Priority = priority
		}
		target, err := f.grantTarget(command.Context())
		if err != nil {
			return err
		}
		binding, warnings, err := request.Binding(target)
		if err != nil {
			return err
		}
		content, err := manifest.Marshal(binding)
		if err != nil {
			return err
		}
		a.warn(warnings)
		_, err = a.Out.Write(content)
		return err
	}
	return command
}

// grantTarget reads the cluster's objects, if there is a cluster. It reads no Secret and no backend.
func (f *orgFlags) grantTarget(ctx context.Context) (grant.Target, error) {
	if len(f.connections) > 1 {
		return grant.Target{}, errors.New("a binding goes through one connection; run grant once for each --connection")
	}
	namespace, err := f.namespace()
	if f.withoutCluster() || errors.Is(err, errNoCluster) {
		return f.grantTargetWithoutCluster()
	} else if err != nil {
		return grant.Target{}, err
	}
	chosen, err := f.choose(namespace, nil)
	if err != nil {
		return grant.Target{}, err
	}
	all, err := f.load(ctx, namespace, &manifest.Set{}, &manifest.Set{})
	if err != nil {
		return grant.Target{}, fmt.Errorf("%w; with --backend, grant needs no cluster", err)
	}
	return grant.Target{
		Cluster: all.cluster, Namespace: namespace, WriteNamespace: true, Connection: chosen[0], ConnectionGiven: len(f.connections) > 0,
		Unlabelled: !slices.ContainsFunc(all.server.namespaces(ctx), func(stored corev1.Namespace) bool { return stored.Name == namespace }),
	}, nil
}

func (f *orgFlags) grantTargetWithoutCluster() (grant.Target, error) {
	target := grant.Target{
		Cluster: dryrun.NewCluster(f.Drivers), Namespace: cmp.Or(*f.kube.Namespace, metav1.NamespaceDefault), WriteNamespace: *f.kube.Namespace != "",
		Candidates: f.Drivers,
	}
	target.Cluster.AssumeNamespace(target.Namespace)
	chosen, err := f.choose(target.Namespace, nil)
	if err != nil {
		return target, err
	}
	target.Connection = chosen[0]
	driverOf, err := f.backendsOf([]plan.ConnectionKey{target.Connection})
	if err != nil || driverOf(target.Connection) == nil {
		return target, err
	}
	target.Candidates = backend.Drivers{driverOf(target.Connection)}
	placeholder, err := dryrun.PlaceholderConnection(target.Connection, target.Candidates[0].Traits(), "")
	if err != nil {
		return target, fmt.Errorf("check --connection and --namespace: %w", err)
	}
	target.Cluster.Put(placeholder)
	return target, nil
}
