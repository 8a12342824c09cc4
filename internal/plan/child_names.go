package plan

import (
	"crypto/sha256"
	"encoding/base32"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/util/validation"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Stored children and AccessLogs are found by these names, so the way they are made must never change.

const (
	hashLength    = 10
	maxPartLength = 40
)

var hashEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// childName is readable, and unique by its hash. The member is "" for the child of an OrgRoleSet.
func childName(parent string, member Key, connection v1.ConnectionReference) string {
	parts := []string{namePart(parent), namePart(member.Value()), namePart(connection.Name),
		hashOf(parent + "\x00" + string(member) + "\x00" + string(connection.Kind) + "\x00" + connection.Name)}
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "-")
}

// ShortName is a label value, and the start of a name, that is unique to a connection in its namespace.
func ShortName(connection v1.ConnectionReference) string { return childName("", "", connection) }

func namePart(text string) string {
	part := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return '-'
	}, strings.ToLower(text))
	return strings.Trim(part[:min(len(part), maxPartLength)], "-")
}

func hashOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hashEncoding.EncodeToString(sum[:hashLength])[:hashLength]
}

// numberedName is what a child is called while earlier ones with its name are still being deleted.
func numberedName(name string, number int) string {
	if number == 1 {
		return name
	}
	return name + "-" + strconv.Itoa(number)
}

// withoutNumber undoes numberedName.
func withoutNumber(name string) string {
	if dash := strings.LastIndex(name, "-"); dash > 0 && len(name)-dash <= hashLength {
		return name[:dash]
	}
	return name
}

// parentLabel is the value of v1.LabelParent.
func parentLabel(name string) string {
	if len(name) <= validation.LabelValueMaxLength {
		return name
	}
	return namePart(name) + "-" + hashOf(name)
}
