package cli

import (
	"context"
	"slices"

	"github.com/rolesync/rolesync/internal/cli/manifest"
)

// openCurrent reads the organizations, with the objects of the cluster or else those at the paths.
func (f *orgFlags) openCurrent(ctx context.Context, paths []string) (*organizations, error) {
	if len(paths) > 0 && !f.withoutCluster() {
		return nil, errManifestsWithCluster
	}
	namespace, err := f.namespace()
	if err != nil {
		return nil, err
	}
	current, err := f.readValid(paths, namespace)
	if err != nil {
		return nil, err
	}
	if len(paths) > 0 && len(current.Manifests) == 0 {
		return nil, errNoObjects
	}
	all, err := f.load(ctx, namespace, current, &manifest.Set{})
	if err != nil {
		return nil, err
	}
	chosen, err := f.choose(namespace, all.withoutMissing(all.inNamespace(namespace)))
	if err != nil {
		return nil, err
	}
	if err := all.read(ctx, chosen); err != nil {
		return nil, err
	}
	if err := all.warnOfOtherConnections(current.Objects()); err != nil {
		return nil, err
	}
	all.tolerateRedundantFailures()
	f.progress.Clear()
	for _, s := range all.readable() {
		f.warn(s.warnings)
	}
	f.warn(all.warnings)
	return all, nil
}

// tolerateRedundantFailures turns a connection's failure into a warning if another has read its organization.
func (o *organizations) tolerateRedundantFailures() {
	readable := o.readable()
	o.sessions = slices.DeleteFunc(o.sessions, func(failed *session) bool {
		redundant := failed.err != nil && failed.connection() != nil && specMatchesPin(failed.connection()) &&
			slices.ContainsFunc(readable, func(s *session) bool { return s.Reaches(failed.Connection) })
		if redundant {
			o.warn("%s failed, so its organization was read through another connection: %v", failed.Connection.ObjectKey(), failed.err)
		}
		return redundant
	})
}
