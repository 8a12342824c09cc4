package local

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
)

// InstallCRDs applies config/crd/bases and returns when discovery lists every kind. A test that has
// deleted the CRDs must see them gone first.
func (s *Stack) InstallCRDs(ctx context.Context) error {
	crds, err := s.apply(ctx, nil, "config/crd/bases")
	if err != nil {
		return err
	}
	return s.apiServer.await(ctx, func(ctx context.Context) error {
		served, err := s.kubectl(ctx, nil, "api-resources", "--output=name")
		if err != nil {
			return err
		}
		for _, crd := range crds {
			if !slices.Contains(strings.Fields(served), path.Base(crd)) {
				return fmt.Errorf("%s is not served", crd)
			}
		}
		return nil
	})
}

func (s *Stack) installRBAC(ctx context.Context) error {
	files, err := fs.Glob(os.DirFS(s.checkout), "config/rbac/*.yaml")
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(file string) bool { return path.Base(file) == "kustomization.yaml" })
	namespace := fmt.Appendf(nil, `{"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": %q}}`, ManagerNamespace)
	_, err = s.apply(ctx, namespace, append([]string{"-"}, files...)...)
	return err
}
