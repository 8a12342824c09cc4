package plan

import (
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// accountErrors validates an OrgUser. With a nil connection it runs only the checks that hold on every
// backend.
func accountErrors(cluster References, connection *Connection, account *v1.OrgUser) FieldErrors {
	var errs FieldErrors
	spec := account.Spec
	if normalize(spec.Username) == "" {
		errs.add("spec.username", v1.ReasonRejected, "is blank; give the login name")
	}
	errs.checkKeys("spec.attributes", spec.Attributes)
	if connection == nil {
		return errs
	}

	if spec.Management != v1.ManagementObserve {
		if connection.Capabilities.Has(backend.CreateAccounts) {
			errs.addFromBackend(connection.Driver.CheckAccount(connection.wantedAccount(account)))
		} else {
			errs.add("spec.management", v1.ReasonUnsupported,
				"accounts on %s cannot be managed; create the account by hand, and remove this object or set management: Observe",
				connection.Traits.Name)
		}
	}
	if connection.Shared() {
		errs.refuseTenantAdoption(spec.Adoption)
		entries := errs.tenantCeilings(cluster, connection, account.Namespace)
		wanted := connection.wantedAccount(account).Profile
		if len(entries) > 0 && !entries.admit(wanted) {
			errs.add("spec.username", v1.ReasonNotAllowed,
				"the username and email are not within this namespace's usernames and emails; change them, or ask the connection's administrator")
		}
	}
	return errs
}

// wantedAccount is the account that an object asks for.
func (c *Connection) wantedAccount(account *v1.OrgUser) backend.Account {
	spec, trim := account.Spec, strings.TrimSpace
	wanted := backend.Account{
		Profile: backend.Profile{
			Username: trim(spec.Username), Email: trim(spec.Email), FirstName: trim(spec.FirstName),
			LastName: trim(spec.LastName), Locale: trim(spec.Locale), Phone: trim(spec.Phone),
		},
		Details: backend.Details{Attributes: plainTexts(spec.Attributes)},
	}
	if c.Capabilities.Has(backend.AccountAttributes) {
		wanted.Mark = c.Mark(account.Namespace)
	}
	return wanted
}
