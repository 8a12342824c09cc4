package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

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
		Example: "  kubectl rolesync validate -f access/\n  kubectl kustomize overlays/prod | kubectl rolesync validate -f -",
		Args:    exactArgs(),
	}
	paths, output := addFilenames(command, "The manifests"), addOutput(command, formatText, formatJSON)
	f := a.addConnectionFlags(command, "The backend of the connection, if its manifest is not in the input")
	command.RunE = func(command *cobra.Command, _ []string) error {
		a.errorStatus = exitFinding
		result, err := f.validate(command.Context(), *paths)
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

func (f *orgFlags) validate(ctx context.Context, paths []string) (check.Result, error) {
	if len(paths) == 0 {
		return check.Result{}, errNoFilename
	}
	namespace := cmp.Or(*f.kube.Namespace, metav1.NamespaceDefault)
	named, err := f.namedConnection(namespace)
	if err != nil {
		return check.Result{}, err
	}
	options := check.Options{Drivers: f.Drivers, Now: f.now, External: func(key plan.ConnectionKey) bool {
		return key.Name == named.Name && key.Kind() == named.Kind()
	}}
	if f.withoutCluster() {
		if options.Backend, err = f.driver(); err != nil {
			return check.Result{}, err
		}
	}
	set, err := manifest.Read(paths, f.In, namespace)
	if err != nil {
		return check.Result{}, err
	}
	if len(set.Manifests)+len(set.Problems) == 0 {
		return check.Result{}, errNoObjects
	}
	return check.Check(ctx, set, options)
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
