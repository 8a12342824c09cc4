package dashboard

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// ZoneEdit puts a zone into an account, which is made if it is new, or into none.
type ZoneEdit struct {
	Account string `json:"account,omitempty"`
}

// ZoneAccess is what one user may do in one zone.
type ZoneAccess struct {
	CanEdit bool `json:"canEdit"`
}

var errNoZones = errors.New("this backend has no zones; choose a sandbox of PowerDNS-Admin")

func (o organization) zones() []sandbox.Zone {
	if scoped, is := o.Dashboard.(sandbox.Scoped); is {
		return scoped.Zones()
	}
	return nil
}

func (o organization) putZone(r *http.Request) error {
	scoped, is := o.Dashboard.(sandbox.Scoped)
	if !is {
		return errNoZones
	}
	change, err := readJSON[ZoneEdit](r)
	if err == nil {
		scoped.PutZone(r.PathValue("name"), change.Account)
	}
	return err
}

func (o organization) setScopes(r *http.Request) error {
	scoped, username, err := o.scopedUser(r)
	if err != nil {
		return err
	}
	scopes, err := readJSON[[]string](r)
	if err != nil {
		return err
	}
	zones := scoped.Zones()
	for _, scope := range scopes {
		if !slices.ContainsFunc(zones, func(zone sandbox.Zone) bool {
			return scope == "zone:"+zone.Name || zone.Account != "" && scope == "account:"+zone.Account
		}) {
			return fmt.Errorf("there is no scope %q; give account:NAME or zone:NAME of a zone made with put-zone", scope)
		}
	}
	scoped.SetScopes(username, scopes...)
	return nil
}

// zoneAccess refuses a name that it does not know, so that a typo cannot pass for "no".
func (o organization) zoneAccess(r *http.Request) (ZoneAccess, error) {
	name := r.PathValue("zone")
	scoped, username, err := o.scopedUser(r)
	if err == nil && !slices.ContainsFunc(scoped.Zones(), func(zone sandbox.Zone) bool { return zone.Name == name }) {
		err = fmt.Errorf("there is no zone %q", name)
	}
	if err != nil {
		return ZoneAccess{}, err
	}
	return ZoneAccess{CanEdit: scoped.CanEditZone(username, name)}, nil
}

func (o organization) scopedUser(r *http.Request) (scoped sandbox.Scoped, username string, err error) {
	scoped, is := o.Dashboard.(sandbox.Scoped)
	switch username = r.PathValue("name"); {
	case !is:
		err = errNoZones
	case !o.hasUser(username):
		err = fmt.Errorf("there is no user %q", username)
	}
	return scoped, username, err
}
