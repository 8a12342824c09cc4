package plan

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// Admission is what a spec is checked against, without asking a backend.
type Admission struct {
	References References
	Drivers    backend.Drivers
	// AllowedHosts are patterns for the host or host:port of a connection. An empty list allows every
	// host.
	AllowedHosts []string
	Now          time.Time
}

// Validate checks an object of any kind.
func (a Admission) Validate(object Object) Validation {
	_, rules := kindOf(object)
	return rules.validate(a)
}

// NeedsValidation reports whether an update is checked at admission. A change of suspend or
// deletionPolicy is not, because those are the ways out for an object that has become invalid.
func NeedsValidation(old, updated Object) bool {
	return updated.GetDeletionTimestamp() == nil && !SameSpec(old, updated, "Suspend", "DeletionPolicy")
}

// SameSpec compares two versions of an object as the API server does, for which an empty list differs
// from an omitted one. It leaves out the named fields of the spec and of its template.
func SameSpec(a, b Object, ignored ...string) bool {
	stored := func(object Object) string {
		spec := reflect.ValueOf(object.DeepCopyObject()).Elem().FieldByName("Spec")
		for _, name := range ignored {
			for _, holder := range []reflect.Value{spec, spec.FieldByName("Template")} {
				if holder.IsValid() && holder.FieldByName(name).IsValid() {
					holder.FieldByName(name).SetZero()
				}
			}
		}
		encoded, _ := json.Marshal(spec.Interface()) //nolint:errchkjson // A spec always has a JSON form.
		return string(encoded)
	}
	return stored(a) == stored(b)
}

// FieldError is one thing wrong with a spec, found without asking the backend.
type FieldError struct {
	// Field is the path from the object's root, such as "spec.permissions[2]".
	Field string
	// Reason is what the controller reports if the object gets past admission.
	Reason string
	// Message says what is wrong and how to fix it.
	Message string
}

// DependsOnTenant reports whether the error is about a tenant's ceiling, which the namespace's labels select. A grant
// rule holds for every namespace.
func (e FieldError) DependsOnTenant() bool {
	return e.Reason == v1.ReasonNotAllowed && e.Field != "spec.reason" && e.Field != "spec.expiresAt"
}

// FieldErrors are all that is wrong with one spec.
type FieldErrors []FieldError

// Validation is the outcome of checking a spec at admission.
type Validation struct {
	Errors FieldErrors
	// Warnings name missing references. Those are not errors, so that objects can be applied in any
	// order.
	Warnings []string
}

func (e *FieldErrors) add(field, reason, format string, args ...any) {
	*e = append(*e, FieldError{Field: field, Reason: reason, Message: fmt.Sprintf(format, args...)})
}

func (e *FieldErrors) addFromBackend(errs []backend.FieldError) {
	for _, err := range errs {
		e.add("spec."+err.Field, v1.ReasonRejected, "%s", err.Message)
	}
}

func (e FieldErrors) has(reason string) bool {
	return slices.ContainsFunc(e, func(err FieldError) bool { return err.Reason == reason })
}

// Condition lists every error. Its reason is NotAllowed if any error has that reason, and otherwise
// the first error's.
func (e FieldErrors) Condition() Condition {
	reason := e[0].Reason
	if e.has(v1.ReasonNotAllowed) {
		reason = v1.ReasonNotAllowed
	}
	lines := make([]string, len(e))
	for i, err := range e {
		lines[i] = err.Field + ": " + err.Message
	}
	return Condition{Reason: reason, Message: strings.Join(lines, "; ")}
}

func (v *Validation) warn(format string, args ...any) {
	v.Warnings = append(v.Warnings, fmt.Sprintf(format, args...))
}

// connectionOf finds the object's connection, or warns and returns nil.
func (v *Validation) connectionOf(cluster References, object ManagedObject) *Connection {
	key := PolicyOf(object).Connection
	connection := cluster.Connection(key)
	if connection == nil {
		v.warn("spec.connectionRef: %s; the object waits for it, and is checked against its backend then", key.Missing())
	}
	return connection
}

// tenantCeilings returns the entries that select the namespace, and adds an error if there are none.
func (e *FieldErrors) tenantCeilings(cluster References, connection *Connection, namespace string) ceilings {
	entries := ceilingsOf(cluster, connection, namespace)
	if len(entries) == 0 {
		e.add("spec.connectionRef", v1.ReasonNotAllowed, "%s", notATenant(connection, namespace).Message)
	}
	return entries
}

func (e *FieldErrors) refuseTenantAdoption(adoption v1.Adoption) {
	if adoption != v1.AdoptionNever {
		e.add("spec.adoption", v1.ReasonNotAllowed, "tenants of a ClusterOrgConnection cannot adopt; remove adoption")
	}
}

// checkPerson checks one entry of a list of people.
func (e *FieldErrors) checkPerson(field string, selector v1.UserSelector) {
	switch {
	case normalize(selector.Username+selector.Email+selector.ID) == "":
		e.add(field, v1.ReasonRejected, "is blank; give a username, an e-mail address or an ID")
	case selector.Email != "" && !strings.Contains(selector.Email, "@"):
		e.add(field+".email", v1.ReasonRejected, "%q is not an e-mail address; if it is a login name, use username", selector.Email)
	}
}

// checkKeys adds an error for each key of attributes or metadata that cannot be used.
func (e *FieldErrors) checkKeys(field string, values map[string]v1.Text) {
	const maxKey = 128
	for _, key := range sortedKeys(values) {
		switch {
		case normalize(key) == backend.MarkKey:
			e.add(field, v1.ReasonRejected, "the key %q is kept for the ownership mark; choose another", key)
		case normalize(key) == "" || len(key) > maxKey:
			e.add(field, v1.ReasonRejected, "a key is blank or past the limit of %d characters; rename it", maxKey)
		}
	}
}
