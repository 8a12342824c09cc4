package plan

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// connectionRules implements kindRules for both kinds of connection.
type connectionRules struct{ Object }

func (c connectionRules) validate(a Admission) Validation {
	connection := NewConnection(c.Object, a.Drivers)
	if connection == nil {
		return Validation{Errors: FieldErrors{{Field: "spec.backend", Message: "this version of Rolesync does not know it; upgrade Rolesync"}}}
	}
	validation := Validation{Errors: slices.Concat(connection.EndpointErrors(a.AllowedHosts), connection.NotificationErrors())}
	for i, name := range connection.Settings.BlockedUsers {
		if connection.protected[UsernameKey(name)] {
			validation.Errors.add(fmt.Sprintf("spec.blockedUsers[%d]", i), v1.ReasonRejected,
				"%q is also in protectedUsers, and would keep their access; take them off one of the lists", name)
		}
	}
	for i, tenant := range connection.Tenants {
		validation.checkTenant(connection, fmt.Sprintf("spec.tenants[%d]", i), tenant)
	}
	validation.warnOfRuleTypos(a.References, connection)
	return validation
}

// EndpointErrors are the errors that forbid sending the connection's credential to its URL.
func (c *Connection) EndpointErrors(allowedHosts []string) FieldErrors {
	var errs FieldErrors
	endpoint, err := c.Endpoint()
	if err != nil {
		errs.add("spec.url", v1.ReasonRejected, "%s", err)
		return errs
	}
	if !hostAllowed(endpoint, allowedHosts) {
		errs.add("spec.url", v1.ReasonNotAllowed,
			"its host is not among the operator's --allowed-backend-hosts %s; use one of those, or ask who runs the operator",
			bracketed(allowedHosts))
	}
	return errs
}

func hostAllowed(endpoint string, allowedHosts []string) bool {
	parsed, err := url.Parse(endpoint)
	return len(allowedHosts) == 0 || err == nil && (matchesAny(allowedHosts, parsed.Hostname()) || matchesAny(allowedHosts, parsed.Host))
}

// NotificationErrors are the errors that keep every receiver from being served.
func (c *Connection) NotificationErrors() (errs FieldErrors) {
	receivers := c.Settings.Notifications
	if len(receivers) > 0 && c.Retention() == 0 {
		errs.add("spec.notifications", v1.ReasonRejected,
			"they are sent from the history, and history.retention is 0s; keep a history, such as 24h, or remove them")
	}
	for i, receiver := range receivers {
		if first := slices.IndexFunc(receivers, func(other v1.Notification) bool { return other.SecretRef == receiver.SecretRef }); first < i {
			errs.add(fmt.Sprintf("spec.notifications[%d].secretRef", i), v1.ReasonRejected,
				"%q is also in notifications[%d]; list all its causes there, or use another Secret", receiver.SecretRef.Name, first)
		}
	}
	return errs
}

// CheckReceiverURL holds the URL of a receiver of notifications to the rules for a backend's scheme and host.
// The URL is a credential, so the error has no part of it. Its text is worded to follow the URL's name.
func (c *Connection) CheckReceiverURL(raw string, allowedHosts []string) error {
	server := ""
	if parsed, err := url.Parse(raw); err == nil {
		server = (&url.URL{Scheme: parsed.Scheme, Host: parsed.Host}).String()
	}
	endpoint, err := backend.NormalizeURL(server, c.Settings.AllowHTTP)
	if err == nil && !hostAllowed(endpoint, allowedHosts) {
		return errors.New("is on no host of the operator's --allowed-backend-hosts " + bracketed(allowedHosts) + "; ask who runs the operator")
	}
	return err
}

func (v *Validation) checkTenant(connection *Connection, field string, tenant v1.Tenant) {
	if _, err := metav1.LabelSelectorAsSelector(tenant.NamespaceSelector); err != nil {
		v.Errors.add(field+".namespaceSelector", v1.ReasonRejected, "%s; mend the selector", err)
	}
	for i, name := range tenant.BuiltInRoles {
		if _, found := connection.BuiltIn(name); !found {
			v.Errors.add(fmt.Sprintf("%s.builtInRoles[%d]", field, i), v1.ReasonRejected,
				"%s has no built-in role %q; choose from %s", connection.Traits.Name, name, bracketed(connection.Traits.BuiltInRoles))
		}
	}
	for i, pattern := range tenant.Scopes {
		kind, _, _ := strings.Cut(normalizeScope(pattern), ":")
		if !connection.Capabilities.Has(backend.Scopes) {
			v.warn("%s.scopes[%d]: %s has no scopes, so this allows nothing", field, i, connection.Traits.Name)
		} else if !strings.Contains(kind, "*") && kind+":" != backend.AccountScope && kind+":" != backend.ZoneScope {
			v.Errors.add(fmt.Sprintf("%s.scopes[%d]", field, i), v1.ReasonRejected,
				"%q matches no scope; write it like account:web-* or zone:*.example.com", pattern)
		}
	}
	catalogue := connection.Catalogue()
	for i, pattern := range tenant.MaxPermissions {
		if len(catalogue) > 0 && !slices.ContainsFunc(catalogue, func(known string) bool { return matchesAny([]string{pattern}, known) }) {
			v.warn("%s.maxPermissions[%d]: %q matches no permission of the backend", field, i, pattern)
		}
	}
}
