package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/export"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
)

func (a *app) exportCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "export",
		Short:   "Write the live organization as manifests",
		Long:    "Write the custom roles and a binding for each grant, with its scopes. Applying them changes nobody's access.",
		Example: "  kubectl rolesync export --groups --dir access/\n  kubectl rolesync export --observe --users --backend OpusDNS",
		Args:    exactArgs(),
	}
	f := a.addOrgFlags(command)
	var options export.Options
	dir := command.Flags().String("dir", "", "Write a file for each kind and group into this folder, instead of standard output")
	command.Flags().BoolVar(&options.Users, "users", false, "Export the accounts too")
	command.Flags().BoolVar(&options.Observe, "observe", false, "Make every object read-only, so that applying writes nothing at all")
	command.Flags().BoolVar(&options.Groups, "groups", false, "Write an OrgGroup and a GroupRoleBinding for each role, instead of a binding for each grant")
	command.RunE = func(command *cobra.Command, _ []string) (err error) {
		if err := refuseOverwrite(*dir, options); err != nil {
			return err
		}
		if options.Namespace, err = f.namespace(); err != nil {
			return err
		}
		s, err := f.open(command.Context(), options.Namespace)
		if err != nil {
			return err
		}
		if connection := s.connection(); options.Users && !options.Observe && !connection.Capabilities.Has(backend.CreateAccounts) {
			return fmt.Errorf("accounts on %s cannot be managed; leave out --users, or add --observe", connection.Traits.Name)
		}
		options.WriteNamespace = *a.kube.Namespace != ""
		options.Current = s.DryRun
		options.NewDryRun = func() dryrun.DryRun { return s.emptyDryRun(a.Drivers, options.Namespace) }
		result, err := export.Export(command.Context(), options)
		if err != nil {
			return err
		}
		a.progress.Clear()
		a.warn(slices.Concat(s.warnings, result.Warnings))
		return a.writeExport(result.Files, *dir)
	}
	return command
}

// emptyDryRun returns a dry run of the organization that has only the connections and the blocks. No
// connection is paused, and the session's connection manages.
func (s *session) emptyDryRun(drivers backend.Drivers, namespace string) dryrun.DryRun {
	run := s.DryRun
	run.Cluster, run.Organization = dryrun.NewCluster(drivers), s.live.Copy()
	labels, _ := s.Cluster.NamespaceLabels(namespace)
	run.Cluster.StoreNamespaces(map[string]map[string]string{namespace: labels})
	for _, peer := range s.Cluster.Connections(s.connection().Organization()) {
		run.Cluster.Put(dryrun.Unpaused(peer.Object))
		for _, block := range s.Cluster.Blocks(peer.Key) {
			run.Cluster.Put(block.Object)
		}
	}
	run.Cluster.Connection(s.Connection).Settings.Management = v1.ManagementManage
	return run
}

func refuseOverwrite(dir string, options export.Options) error {
	if dir == "" {
		return nil
	}
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("--dir: %w", err)
	}
	// Backwards, so that roles.yaml is named before the files that refer to it.
	for _, file := range slices.Backward(files) {
		if options.MayWrite(file.Name()) {
			return fmt.Errorf("%s exists and may hold your edits; remove it, or choose another --dir", filepath.Join(dir, file.Name()))
		}
	}
	return nil
}

func (a *app) writeExport(files []export.File, dir string) error {
	if len(files) == 0 {
		a.warn([]string{"there is nothing to export"})
	}
	if dir != "" {
		if err := os.MkdirAll(dir, 0o750); err != nil {
			return fmt.Errorf("--dir: %w", err)
		}
	}
	for _, file := range files {
		content, err := manifest.Marshal(file.Objects...)
		if err != nil {
			return err
		}
		if dir == "" {
			if _, err := a.Out.Write(content); err != nil {
				return err
			}
			continue
		}
		path := filepath.Join(dir, file.Name)
		if err := os.WriteFile(path, content, 0o644); err != nil { //nolint:gosec // Manifests are for Git, and hold no secret.
			return fmt.Errorf("--dir: %w", err)
		}
		a.stdout.Line(text.Normal, "%s: %s", path, text.Count(len(file.Objects), "object", "objects"))
	}
	return nil
}
