package export

import (
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// File is the objects of one file. Its name has only what an object's name may have, so a backend's
// text cannot lead it out of the folder.
type File struct {
	Name    string
	Objects []plan.Object
}

// All files lie in one folder, because `kubectl apply -f` does not look below it.
const (
	groupFilePrefix = "group-"
	fileExtension   = ".yaml"
)

type kindFile struct{ kind, name string }

var kindFiles = []kindFile{{v1.KindOrgRole, "roles.yaml"}, {v1.KindOrgUser, "users.yaml"}, {v1.KindUserRoleBinding, "bindings.yaml"}}

// MayWrite reports whether an export with these options may have a file of that name. An earlier export's
// file counts even if this one would not write it, because it could give back what has been revoked since.
func (o Options) MayWrite(name string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc(kindFiles, func(file kindFile) bool { return file.name == name }) ||
		o.Groups && strings.HasPrefix(name, groupFilePrefix) && strings.HasSuffix(name, fileExtension)
}

func filesByKind(objects []plan.Object) (files []File) {
	dryrun.Sort(objects)
	for _, file := range kindFiles {
		ofKind := slices.DeleteFunc(slices.Clone(objects), func(object plan.Object) bool { return plan.KeyOf(object).Kind != file.kind })
		if len(ofKind) > 0 {
			files = append(files, File{Name: file.name, Objects: ofKind})
		}
	}
	return files
}
