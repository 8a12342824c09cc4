package manifest

import (
	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// DefaultConnection is the name that a connectionRef has when it is left out.
const DefaultConnection = "default"

// ConnectionRef is the shortest reference to a connection: it leaves out the defaults.
func ConnectionRef(key plan.ConnectionKey) v1.ConnectionReference {
	switch {
	case key.Kind() == v1.KindClusterOrgConnection:
		return v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: key.Name}
	case key.Name != DefaultConnection:
		return v1.ConnectionReference{Name: key.Name}
	default:
		return v1.ConnectionReference{}
	}
}
