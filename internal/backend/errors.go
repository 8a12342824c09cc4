package backend

import (
	"errors"
	"fmt"
)

// ErrorKind is what a caller can do about a failure.
type ErrorKind string

const (
	// Unavailable is an outage, a time-out or an answer that makes no sense. A write that fails
	// this way may have happened.
	Unavailable ErrorKind = "Unavailable"
	// Throttled means that the backend asked for a pause.
	Throttled ErrorKind = "Throttled"
	// Unauthorized means that the credential is not accepted.
	Unauthorized ErrorKind = "Unauthorized"
	// Forbidden means that the credential may not do this.
	Forbidden ErrorKind = "Forbidden"
	// WrongOrganization means that calls would act on another organization than the one meant.
	WrongOrganization ErrorKind = "WrongOrganization"
	// NotFound means that the role or user is certainly absent.
	NotFound ErrorKind = "NotFound"
	// Taken means that a name or e-mail address belongs to something else.
	Taken ErrorKind = "Taken"
	// InUse means that a role still has holders.
	InUse ErrorKind = "InUse"
	// BuiltIn means that the role cannot be written.
	BuiltIn ErrorKind = "BuiltIn"
	// Protected means that the backend guards this account: the owner's, or the caller's own.
	Protected ErrorKind = "Protected"
	// ManagedBySSO means that a single sign-on identity provider sets what the write would change.
	ManagedBySSO ErrorKind = "ManagedBySSO"
	// Rejected means that the backend found the request invalid.
	Rejected ErrorKind = "Rejected"
	// Unsupported means that the backend has no way to do this.
	Unsupported ErrorKind = "Unsupported"
)

// Error is a failure of a Client.
type Error struct {
	Kind ErrorKind
	// Message goes into status and logs. It says what is wrong and what to do in our own words,
	// quotes nothing of a response, which may echo a credential, and is the same each time the
	// same thing fails.
	Message string
	// Lasting says that asking again will not help until a person acts.
	Lasting bool
	// Unrecognized says that the refusal is not in the vendor's own format. It may come from a proxy
	// or gateway, and pass as quickly as an outage.
	Unrecognized bool
	// Holders is the backend's count for InUse; zero if it gave none.
	Holders int
}

func (e *Error) Error() string { return e.Message }

// Temporary reports whether the failure may pass by itself at any moment.
func (e *Error) Temporary() bool {
	return e.Kind == Unavailable || e.Kind == Throttled || e.Unrecognized
}

// WithVendorFormat notes whether the refusal was in the vendor's own format, and returns the error.
func (e *Error) WithVendorFormat(vendorsOwn bool) *Error {
	e.Unrecognized = !vendorsOwn
	return e
}

// Errorf builds an Error.
func Errorf(kind ErrorKind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// LastingError builds an Error that only a person can fix.
func LastingError(kind ErrorKind, message string) *Error {
	return &Error{Kind: kind, Message: message, Lasting: true}
}

// AsError returns the Error in err's chain. Any other error counts as Unavailable, and its text
// is dropped because nobody has checked it for credentials.
func AsError(err error) *Error {
	if typed, ok := errors.AsType[*Error](err); ok {
		return typed
	}
	return Errorf(Unavailable, "the request did not complete")
}

// Is reports whether err is a failure of that kind.
func Is(err error, kind ErrorKind) bool {
	return err != nil && AsError(err).Kind == kind
}
