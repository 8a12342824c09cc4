package cli

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/check"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

func (a *app) validateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "validate -f PATH",
		Short: "Check manifests, with no cluster and no backend",
		Long: "Report all that the schema and the webhook would refuse, and unknown fields, duplicate claims and\n" +
			"dangling references. Exits with 0 if there is no error, and 1 otherwise.",
		Example: "  kubectl rolesync validate -f access/\n  kubectl rolesync validate -f access/support.yaml --with access/\n" +
			"  kubectl kustomize overlays/prod | kubectl rolesync validate -f -",
		Args: exactArgs(),
	}
	paths, output := addFilenames(command, "The manifests"), addOutput(command, formatText, formatJSON)
	f := a.addConnectionFlags(command, `A connection whose manifest is kept elsewhere; may be repeated (default "default")`,
		"The backend of such a connection")
	command.Flags().BoolP("all-namespaces", "A", false, "No effect: every namespace of the input is checked")
	with := command.Flags().StringArray("with", nil, "Other manifests that the input may refer to; their own problems are not reported; may be repeated")
	command.RunE = func(command *cobra.Command, _ []string) error {
		a.errorStatus = exitFinding
		result, err := f.validate(command.Context(), *paths, *with)
		if err != nil {
			return err
		}
		if output.format == formatJSON {
			err = text.WriteJSON(a.Out, result)
		} else {
			printValidation(a.stdout, result)
		}
		if err == nil && len(result.Errors) > 0 {
			return errFinding
		}
		return err
	}
	return command
}

func (f *orgFlags) validate(ctx context.Context, paths, with []string) (check.Result, error) {
	if len(paths) == 0 {
		return check.Result{}, errNoFilename
	}
	namespace := cmp.Or(*f.kube.Namespace, metav1.NamespaceDefault)
	external, err := f.choose(namespace, nil)
	if err != nil {
		return check.Result{}, err
	}
	options := check.Options{Drivers: f.Drivers, Now: f.now, External: func(key plan.ConnectionKey) bool {
		return slices.ContainsFunc(external, func(named plan.ConnectionKey) bool { return sameName(key, named) })
	}}
	if options.Backend, err = f.backendsOf(external); err != nil {
		return check.Result{}, err
	}
	set, rest, err := manifest.ReadWith(paths, with, f.In, namespace)
	if err != nil {
		return check.Result{}, err
	}
	if len(set.Manifests)+len(set.Problems) == 0 {
		return check.Result{}, errNoObjects
	}
	return check.Check(ctx, set, rest, options)
}

// backendsOf returns a function that gives the driver of an external connection, or nil if --backend names none.
func (f *orgFlags) backendsOf(external []plan.ConnectionKey) (func(plan.ConnectionKey) backend.Driver, error) {
	drivers := make([]backend.Driver, len(external))
	for i, key := range external {
		if name, given := f.backend.of(key); given {
			var err error
			if drivers[i], err = f.driver("--backend", name); err != nil {
				return nil, err
			}
		}
	}
	return func(key plan.ConnectionKey) backend.Driver {
		if i := slices.IndexFunc(external, func(named plan.ConnectionKey) bool { return sameName(key, named) }); i >= 0 {
			return drivers[i]
		}
		return nil
	}, f.backend.checkRepeats("backend", len(external) > 1)
}

func printValidation(out *text.Printer, result check.Result) {
	for _, problem := range result.Errors {
		out.Line(text.Red, "%s: error: %s", problem.Place(), problem.Detail())
	}
	for _, problem := range result.Warnings {
		out.Line(text.Yellow, "%s: warning: %s", problem.Place(), problem.Detail())
	}
	out.Line(text.Bold, "%s, %s, %s.", text.Count(result.Objects, "object", "objects"),
		text.Count(len(result.Errors), "error", "errors"), text.Count(len(result.Warnings), "warning", "warnings"))
}
