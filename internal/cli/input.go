package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/text"
)

func addFilenames(command *cobra.Command, usage string) *[]string {
	return command.Flags().StringArrayP("filename", "f", nil, usage+": a file, a folder with all below it, or - for standard input; may be repeated")
}

var (
	errNoFilename = errors.New("no manifests are named; pass -f with a file, a folder, or - for standard input")
	errNoObjects  = errors.New("the input holds no object of rolesync.dev; check the path, and that the files end in .yaml, .yml or .json")
)

// readValid reads manifests and fails on any problem, because an object that was left out would look
// deleted.
func (a *app) readValid(paths []string, namespace string) (*manifest.Set, error) {
	set, err := manifest.Read(paths, a.In, namespace)
	if err != nil || len(set.Problems) == 0 {
		return set, err
	}
	for _, problem := range set.Problems {
		a.stderr.Line(text.Normal, "%s", problem)
	}
	return nil, fmt.Errorf("the manifests have %s", text.Count(len(set.Problems), "error", "errors"))
}
