package cli

import (
	"fmt"
	"slices"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// perConnection is a flag that may be repeated. NAME=VALUE is for one connection, and a bare VALUE for the rest.
type perConnection struct {
	bare  []string
	named []namedValue
}

type namedValue struct{ name, value string }

func (*perConnection) String() string { return "" }
func (*perConnection) Type() string   { return "[NAME=]VALUE" }

func (p *perConnection) Set(typed string) error {
	// No name has a colon, and every URL has one before any "=".
	if name, value, found := strings.Cut(typed, "="); found && !strings.Contains(name, ":") {
		p.named = append(p.named, namedValue{name, value})
	} else {
		p.bare = append(p.bare, typed)
	}
	return nil
}

// general is the last bare value.
func (p *perConnection) general() (value string, given bool) {
	if len(p.bare) == 0 {
		return "", false
	}
	return p.bare[len(p.bare)-1], true
}

// own is the value that was given for the connection by name.
func (p *perConnection) own(key plan.ConnectionKey) (value string, given bool) {
	for _, entry := range slices.Backward(p.named) {
		if entry.isFor(key) {
			return entry.value, true
		}
	}
	return "", false
}

func (p *perConnection) of(key plan.ConnectionKey) (value string, given bool) {
	if value, given := p.own(key); given {
		return value, true
	}
	return p.general()
}

// isFor takes NAME, NAMESPACE/NAME and KIND/NAME.
func (v namedValue) isFor(key plan.ConnectionKey) bool {
	qualifier, name, qualified := strings.Cut(v.name, "/")
	if !qualified {
		return v.name == key.Name
	}
	return name == key.Name && (strings.EqualFold(qualifier, key.Kind()) || qualifier != "" && qualifier == key.Namespace)
}

// checkRepeats refuses two bare values for several connections, of which the last would count for all.
func (p *perConnection) checkRepeats(flag string, several bool) error {
	if several && len(slices.Compact(slices.Clone(p.bare))) > 1 {
		return fmt.Errorf("--%s is repeated, and does not say which connection each is for; write --%[1]s NAME=VALUE", flag)
	}
	return nil
}

// check also refuses a name that does not fit exactly one of the known connections.
func (p *perConnection) check(flag string, known []plan.ConnectionKey, several bool) error {
	for _, entry := range p.named {
		switch fitting := slices.DeleteFunc(slices.Clone(known), func(key plan.ConnectionKey) bool { return !entry.isFor(key) }); len(fitting) {
		case 0:
			return fmt.Errorf("--%s names %q, which is no connection of the input or of --connection; check the spelling", flag, entry.name)
		case 1:
		default:
			return fmt.Errorf("--%s names %q, which fits several connections; write NAMESPACE/NAME or %s/NAME", flag, entry.name, v1.KindClusterOrgConnection)
		}
	}
	return p.checkRepeats(flag, several)
}
