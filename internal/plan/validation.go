package plan

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// Admission is what a spec is checked against, without asking a backend.
type Admission struct {
	References References
	Drivers    backend.Drivers
	// AllowedHosts are patterns for the host or host:port of a connection; none allows all.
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
	validated := func(object Object) any {
		spec := reflect.ValueOf(object.DeepCopyObject()).Elem().FieldByName("Spec")
		for _, name := range []string{"Suspend", "DeletionPolicy"} {
			if field := spec.FieldByName(name); field.IsValid() {
				field.SetZero()
			}
		}
		return spec.Interface()
	}
	return updated.GetDeletionTimestamp() == nil && !equality.Semantic.DeepEqual(validated(old), validated(updated))
}

// FieldError is one thing wrong with a spec, found without asking the backend.
type FieldError struct {
	// Field is the path from the object's root, such as "spec.permissions[2]".
	Field string
	// Reason is what the controller reports if the object gets past admission.
	Reason string
	// Message says what is wrong and how to mend it.
	Message string
}

// FieldErrors are all that is wrong with one spec.
type FieldErrors []FieldError

// Validation is the outcome of checking a spec at admission.
type Validation struct {
	Errors FieldErrors
	// Warnings name references that are missing, which is no fault: any order of applying works.
	Warnings []string
}

func (f *FieldErrors) add(field, reason, format string, args ...any) {
	*f = append(*f, FieldError{Field: field, Reason: reason, Message: fmt.Sprintf(format, args...)})
}

func (f *FieldErrors) addFromBackend(errs []backend.Fault) {
	for _, err := range errs {
		f.add("spec."+err.Field, v1.ReasonRejected, "%s", err.Message)
	}
}

func (f FieldErrors) has(reason string) bool {
	return slices.ContainsFunc(f, func(err FieldError) bool { return err.Reason == reason })
}

// Condition lists every fault under the reason of the first, or NotAllowed if that is among them.
func (f FieldErrors) Condition() Condition {
	reason := f[0].Reason
	if f.has(v1.ReasonNotAllowed) {
		reason = v1.ReasonNotAllowed
	}
	lines := make([]string, len(f))
	for i, err := range f {
		lines[i] = err.Field + ": " + err.Message
	}
	return Condition{Reason: reason, Message: strings.Join(lines, "; ")}
}

func (r *Validation) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// connectionOf finds the object's connection, or warns and returns nil.
func (r *Validation) connectionOf(cluster References, object ManagedObject) *Connection {
	key := PolicyOf(object).Connection
	connection := cluster.Connection(key)
	if connection == nil {
		r.warn("spec.connectionRef: %s does not exist; the object waits for it, and is checked against its backend then", key)
	}
	return connection
}

// tenantCeilings returns the entries that select the object's namespace, and adds a fault if none does.
func (f *FieldErrors) tenantCeilings(cluster References, connection *Connection, namespace string) ceilings {
	entries := ceilingsOf(cluster, connection, namespace)
	if len(entries) == 0 {
		f.add("spec.connectionRef", v1.ReasonNotAllowed, "%s", notATenant(connection, namespace).Message)
	}
	return entries
}

func (f *FieldErrors) refuseTenantAdoption(adoption v1.Adoption) {
	if adoption != v1.AdoptionNever {
		f.add("spec.adoption", v1.ReasonNotAllowed, "tenants of a ClusterOrgConnection cannot adopt; remove adoption")
	}
}

// checkKeys adds a fault for each key of attributes or metadata that cannot be used.
func (f *FieldErrors) checkKeys(field string, values map[string]v1.Text) {
	const maxKey = 128
	for _, key := range sortedKeys(values) {
		switch {
		case fold(key) == backend.MarkKey:
			f.add(field, v1.ReasonRejected, "the key %q is kept for the ownership mark; choose another", key)
		case fold(key) == "" || len(key) > maxKey:
			f.add(field, v1.ReasonRejected, "a key is blank or past the limit of %d characters; rename it", maxKey)
		}
	}
}
