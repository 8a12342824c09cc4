package dashboard

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// organizationParameter, in the query of a dashboard's route, names the sub-organization to act on.
const organizationParameter = "organization"

// NewSubOrganization is a sub-organization to make.
type NewSubOrganization struct {
	Name string `json:"name"`
}

func (o organization) subOrganizations() []sandbox.SubOrganization {
	if parent, is := o.Dashboard.(sandbox.Parent); is {
		return parent.SubOrganizations()
	}
	return nil
}

// choose returns the sub-organization of that name, or for no name the organization itself.
func (o organization) choose(name string) (organization, error) {
	if name == "" {
		return o, nil
	}
	children := o.subOrganizations()
	at := slices.IndexFunc(children, func(child sandbox.SubOrganization) bool { return child.Name == name })
	if at < 0 {
		return organization{}, fmt.Errorf("there is no sub-organization %q; make it with add-org", name)
	}
	return organization{children[at].Dashboard}, nil
}

func (o organization) addSubOrganization(r *http.Request) error {
	parent, is := o.Dashboard.(sandbox.Parent)
	if !is {
		return errors.New("only the top organization of OpusDNS has sub-organizations")
	}
	child, err := readJSON[NewSubOrganization](r)
	if err != nil {
		return err
	}
	if strings.TrimSpace(child.Name) == "" {
		return errors.New("the name is empty")
	}
	if _, err := o.choose(child.Name); err == nil {
		return fmt.Errorf("there is already a sub-organization %q", child.Name)
	}
	parent.AddSubOrganization(child.Name)
	return nil
}
