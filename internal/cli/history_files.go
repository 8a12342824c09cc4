package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/cli/past"
	"github.com/rolesync/rolesync/internal/plan"
)

const shrinkExport = `save one file for each --connection, or drop the part that is not read back: jq 'del(.changes)'`

// readExports returns the histories in the files that the flags choose. Only an explicit -n narrows them.
func (f *orgFlags) readExports(paths []string) ([]*past.Source, error) {
	var sources []*past.Source
	for _, path := range paths {
		content, err := manifest.ReadText(path, f.In)
		if errors.Is(err, manifest.ErrTooLarge) {
			return nil, fmt.Errorf("%w; %s", err, shrinkExport)
		} else if err != nil {
			return nil, err
		}
		found, err := past.ReadExport(content)
		if err != nil {
			return nil, fmt.Errorf("%s %w", manifest.FileName(path), err)
		}
		sources = append(sources, found...)
	}
	sources, namespace := past.Merge(sources), *f.kube.Namespace
	var candidates []plan.ConnectionKey
	for _, source := range sources {
		if key := source.Connection; namespace == "" || f.allNamespaces || key.Namespace == "" || key.Namespace == namespace {
			candidates = append(candidates, key)
		}
	}
	if len(candidates) == 0 {
		return nil, fmt.Errorf("the files have no history of namespace %q; leave out --namespace", namespace)
	}
	keys, err := f.choose(cmp.Or(namespace, metav1.NamespaceDefault), candidates)
	if err != nil {
		return nil, err
	}
	var chosen []*past.Source
	for _, key := range keys {
		if !slices.Contains(candidates, key) {
			return nil, fmt.Errorf("the files have no history of %s; check --connection and --namespace", key)
		}
		chosen = append(chosen, slices.DeleteFunc(slices.Clone(sources), func(source *past.Source) bool { return source.Connection != key })...)
	}
	return chosen, nil
}
