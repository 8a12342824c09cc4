package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/manifest"
)

// surveyFlags are those of the commands that ask about the organization as it is.
type surveyFlags struct {
	*target
	paths *[]string
}

func (in *invocation) addSurveyFlags(command *cobra.Command) surveyFlags {
	return surveyFlags{target: in.addTargetFlags(command), paths: addFilenames(command, "With --backend, the manifests that are in force")}
}

func (f surveyFlags) survey(ctx context.Context) (access.Survey, error) {
	hasManifests := len(*f.paths) > 0
	if hasManifests && !f.withoutCluster() {
		return access.Survey{}, errors.New("-f needs --backend; with a cluster, the bindings are read from there")
	}
	namespace, err := f.namespace()
	if err != nil {
		return access.Survey{}, err
	}
	applied, err := f.readWhole(*f.paths, namespace)
	if err != nil {
		return access.Survey{}, err
	}
	if hasManifests && len(applied.Manifests) == 0 {
		return access.Survey{}, errNoObjects
	}
	s, err := f.open(ctx, namespace, applied, &manifest.Set{})
	if err != nil {
		return access.Survey{}, err
	}
	if err := s.noteOthers(applied.Objects()); err != nil {
		return access.Survey{}, err
	}
	f.progress.Clear()
	f.warn(s.warnings)
	return access.Survey{DryRun: s.DryRun, KnowsBindings: hasManifests || !f.withoutCluster()}, nil
}
