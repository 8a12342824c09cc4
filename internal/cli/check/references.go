package check

import (
	"fmt"
	"regexp"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

var (
	fieldOfWarning = regexp.MustCompile(`^(?:(spec\S*): )?((?s).*)`)
	// missingObject matches the beginning of a warning that names one.
	missingObject = regexp.MustCompile(`^(OrgRole|OrgRoleSet|OrgGroup) "([^"]*)"`)
)

// classifyWarning turns a missing reference or a cycle into an error. Admission only warns of it, because
// the other objects may be applied later, but here the input is complete.
func (c *checker) classifyWarning(m manifest.Manifest, warning string) {
	parts := fieldOfWarning.FindStringSubmatch(warning)
	field, message := parts[1], parts[2]
	switch path, _, _ := strings.Cut(field, "["); path {
	case "spec.connectionRef":
		c.missingConnection(m, field)
	case "spec.roleRef":
		kind, _, _ := strings.Cut(message, " ")
		c.brokenReference(m, field+".name", message+"; add the "+kind+", or mend the name")
	case "spec.groupRef":
		// What is wrong with a group that exists is reported there.
		if binding := m.Object.(*v1.GroupRoleBinding); c.cluster.Group(binding.Namespace, binding.Spec.GroupRef.Name) == nil {
			c.brokenReference(m, field+".name", message)
		}
	case "spec.groups", "spec.includes", "spec.template.includes":
		c.brokenReference(m, field, message)
	default:
		c.warn(m.Problem(field, message))
	}
}

// brokenReference is silent about an object that is missing only because its own errors left it out.
func (c *checker) brokenReference(m manifest.Manifest, field, message string) {
	if named := missingObject.FindStringSubmatch(message); named != nil {
		key := plan.ObjectKey{Kind: named[1], Namespace: m.Object.GetNamespace(), Name: named[2]}
		asSet := plan.ObjectKey{Kind: v1.KindOrgRoleSet, Namespace: key.Namespace, Name: key.Name}
		if c.set.Broken[key] || strings.HasPrefix(field, "spec.template.") && c.set.Broken[asSet] {
			return
		}
	}
	c.fail(m.Problem(field, message))
}

func (c *checker) missingConnection(m manifest.Manifest, field string) {
	key, _ := dryrun.NamedConnection(m.Object)
	missing := key.String() + " is not in the input"
	if key.Namespace != "" {
		missing += fmt.Sprintf(" for namespace %q", key.Namespace)
	}
	switch {
	case c.set.Broken[key.ObjectKey()], c.warnedOf[key]:
	case c.External(key):
		c.warnedOf[key] = true
		c.warn(m.Problem(field, missing+", so neither its backend's rules nor duplicate claims are checked; add it, or pass --backend"))
	default:
		c.fail(m.Problem(field, missing+"; add it, mend the name, or pass --connection if it is kept elsewhere"))
	}
}
