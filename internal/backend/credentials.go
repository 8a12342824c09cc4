package backend

import (
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// CredentialKey is a key of a connection's Secret.
type CredentialKey string

// The keys that credentials are made of.
const (
	KeyAPIKey       CredentialKey = "apiKey"
	KeyClientID     CredentialKey = "clientID"
	KeyClientSecret CredentialKey = "clientSecret"
	KeyUsername     CredentialKey = "username"
	KeyPassword     CredentialKey = "password"
	KeyToken        CredentialKey = "token"
	// KeyCA is optional with every form: PEM certificates trusted in place of the system's.
	KeyCA CredentialKey = "ca.crt"
)

// Credentials are the values of one credential form. They print as a placeholder.
type Credentials struct {
	// A function, because fmt prints the unexported fields of a struct without asking Format.
	values func() map[CredentialKey]string
}

// ReadCredentials picks the first form whose keys are all in data. The error completes a sentence
// that begins with the source's name, and holds no value.
func ReadCredentials(data map[string][]byte, forms [][]CredentialKey) (Credentials, error) {
	// Editors and `echo` leave a byte-order mark before a value and a newline after it.
	value := func(key CredentialKey) string {
		return strings.TrimSpace(strings.TrimPrefix(string(data[string(key)]), "\ufeff"))
	}
	complete := slices.IndexFunc(forms, func(form []CredentialKey) bool {
		return !slices.ContainsFunc(form, func(key CredentialKey) bool { return value(key) == "" })
	})
	if complete < 0 {
		return Credentials{}, errors.New("holds no complete credential; give it " + describeForms(forms))
	}

	values := map[CredentialKey]string{}
	for _, key := range forms[complete] {
		if strings.ContainsFunc(value(key), unicode.IsControl) {
			return Credentials{}, fmt.Errorf(
				"has a line break or control character inside %q; store the value alone, as one line of UTF-8", key)
		}
		values[key] = value(key)
	}
	if ca := value(KeyCA); ca != "" {
		if !x509.NewCertPool().AppendCertsFromPEM([]byte(ca)) {
			return Credentials{}, fmt.Errorf("has no PEM certificate in %q; mend or remove that key", KeyCA)
		}
		values[KeyCA] = ca
	}
	return Credentials{values: func() map[CredentialKey]string { return values }}, nil
}

func describeForms(forms [][]CredentialKey) string {
	choices := make([]string, len(forms))
	for i, form := range forms {
		keys := make([]string, len(form))
		for j, key := range form {
			keys[j] = strconv.Quote(string(key))
		}
		choices[i] = strings.Join(keys, " and ")
	}
	return strings.Join(choices, ", or ")
}

// Get returns one value, or "" if the form in use lacks the key.
func (c Credentials) Get(key CredentialKey) string {
	return c.all()[key]
}

// Equal reports whether both hold the same values.
func (c Credentials) Equal(other Credentials) bool {
	return maps.Equal(c.all(), other.all())
}

// Redact replaces every value that occurs in the text.
func (c Credentials) Redact(text string) string {
	for _, value := range c.all() {
		text = strings.ReplaceAll(text, value, "[credential]")
	}
	return text
}

// Format keeps the values out of every formatting verb.
func (Credentials) Format(state fmt.State, _ rune) {
	_, _ = state.Write([]byte("[credentials]"))
}

func (c Credentials) all() map[CredentialKey]string {
	if c.values == nil {
		return nil
	}
	return c.values()
}
