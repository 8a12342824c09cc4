package opusdns

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// AddChild makes a sub-organization with an admin key and one user, its owner "<name>.owner".
func (s *Server) AddChild(name string) *Organization {
	child := s.service.addOrganization(s.Organization, name)
	owner := name + ".owner"
	child.AddUser(owner, owner+"@example.com")
	child.SetRoles(owner, ownerRole)
	return child
}

// AddSubOrganization implements sandbox.Parent.
func (s *Server) AddSubOrganization(name string) { s.AddChild(name) }

// SubOrganizations implements sandbox.Parent.
func (s *Server) SubOrganizations() (children []sandbox.SubOrganization) {
	defer s.service.lock()()
	for _, organization := range s.service.organizations {
		if organization.parent != nil {
			children = append(children, sandbox.SubOrganization{Dashboard: organization, Name: organization.name, ID: organization.id})
		}
	}
	slices.SortFunc(children, func(a, b sandbox.SubOrganization) int { return strings.Compare(a.Name, b.Name) })
	return children
}

// childID is a TypeID that depends on the name alone, so that a sample can hold it.
func childID(name string) string {
	return fmt.Sprintf("organization_01%.12x", sha256.Sum256([]byte(name)))
}
