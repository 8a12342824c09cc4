// Package grant makes the temporary UserRoleBinding that a command line asks for.
package grant

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/rand"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/manifest"
	"github.com/rolesync/rolesync/internal/plan"
)

// Request is the arguments and flags as they were typed.
type Request struct {
	User, UserKind string
	Role, RoleKind string
	From, For      string
	Reason         string
	Scopes         []string
	// Priority is nil if none was given.
	Priority *int32
	Now      time.Time
}

// Target is where the binding will be applied.
type Target struct {
	Cluster        dryrun.Cluster
	Namespace      string
	WriteNamespace bool
	// Unlabelled says that the namespace's labels could not be read.
	Unlabelled bool
	Connection plan.ConnectionKey
	// ConnectionGiven is false if Connection is only the default.
	ConnectionGiven bool
	// Candidates are the backends that the connection may have. It is nil if a cluster was read.
	Candidates backend.Drivers
}

func (t Target) withoutCluster() bool { return t.Candidates != nil }

// Binding fails if admission would refuse the binding.
func (r Request) Binding(target Target) (binding *v1.UserRoleBinding, warnings []string, err error) {
	spec := v1.UserRoleBindingSpec{Reason: strings.TrimSpace(r.Reason), Scopes: r.Scopes}
	if spec.NotBefore, spec.ExpiresAt, err = r.window(); err != nil {
		return nil, nil, err
	}
	if spec.User, err = r.selector(); err != nil {
		return nil, nil, err
	}
	if target.Connection, err = target.connectionFor(r.Role); err != nil {
		return nil, nil, err
	}
	if spec.RoleRef, err = r.roleReference(target); err != nil {
		return nil, nil, err
	}
	spec.ConnectionRef = manifest.ConnectionRef(target.Connection)
	binding = &v1.UserRoleBinding{ObjectMeta: metav1.ObjectMeta{Name: r.name(spec.NotBefore.Time)}, Spec: spec}
	if target.WriteNamespace {
		binding.Namespace = target.Namespace
	}

	stored, err := manifest.Defaulted(binding, target.Namespace)
	if err != nil {
		return nil, nil, fmt.Errorf("the binding would be refused: %w", err)
	}
	if warnings, err = r.admit(target, stored); err != nil {
		return nil, nil, err
	}
	priority, aboutPriority := r.priority(target, stored.(*v1.UserRoleBinding))
	binding.Spec.Priority = priority
	return binding, slices.Concat(warnings, aboutPriority, target.obstacles(spec.User)), nil
}

// admit runs the webhook's checks.
func (r Request) admit(target Target, binding plan.Object) (warnings []string, _ error) {
	validation := target.Cluster.Validate(binding, r.Now)
	var refusals plan.FieldErrors
	for _, refusal := range validation.Errors {
		if target.Unlabelled && refusal.DependsOnTenant() {
			warnings = append(warnings, fmt.Sprintf("%s: %s (unless the labels of namespace %q, which you may not list, allow it)",
				refusal.Field, refusal.Message, target.Namespace))
		} else {
			refusals = append(refusals, refusal)
		}
	}
	if len(refusals) > 0 {
		return nil, errors.New("the binding would be refused: " + refusals.Condition().Message + flagHints(refusals))
	}
	if target.withoutCluster() {
		// The other warnings would be about the objects that only a cluster has.
		return []string{"no cluster was read, so the role and the connection's grantRules are not checked"}, nil
	}
	for _, warning := range validation.Warnings {
		if strings.HasPrefix(warning, "spec.roleRef:") && r.RoleKind == "" {
			missing, _, _ := strings.Cut(strings.TrimPrefix(warning, "spec.roleRef: "), "; the binding waits")
			return nil, fmt.Errorf("%s; if it is applied later, pass --role-kind OrgRole", missing)
		}
	}
	return append(warnings, validation.Warnings...), nil
}

// flagHints names the flags that set the refused fields.
func flagHints(refusals plan.FieldErrors) string {
	flagOf := map[string]string{"spec.reason": "--reason", "spec.expiresAt": "--for", "spec.scopes": "--scope"}
	var flags []string
	for _, refusal := range refusals {
		if flag := flagOf[refusal.Field]; flag != "" && !slices.Contains(flags, flag) {
			flags = append(flags, flag)
		}
	}
	if len(flags) == 0 {
		return ""
	}
	return " (see " + strings.Join(flags, " and ") + ")"
}

func (r Request) selector() (v1.UserSelector, error) {
	name := strings.TrimSpace(r.User)
	switch kind := strings.ToLower(r.UserKind); {
	case name == "":
		return v1.UserSelector{}, errors.New("USER is blank; give a username, an e-mail address or an ID")
	case kind == "email", kind == "" && strings.Contains(name, "@"):
		return v1.UserSelector{Email: name}, nil
	case kind == "username", kind == "":
		return v1.UserSelector{Username: name}, nil
	case kind == "id":
		return v1.UserSelector{ID: name}, nil
	default:
		return v1.UserSelector{}, fmt.Errorf("--user-kind %q is not known; choose from username, email, id", r.UserKind)
	}
}

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

// name ends in random characters, so that a second grant never edits the first.
func (r Request) name(start time.Time) string {
	const maxPart, randomLength = 20, 5
	var parts []string
	local, _, _ := strings.Cut(r.User, "@")
	for _, typed := range []string{local, r.Role} {
		part := notInName.ReplaceAllString(strings.ToLower(typed), "-")
		if part = strings.Trim(part[:min(len(part), maxPart)], "-"); part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(append(parts, start.UTC().Format("20060102"), rand.String(randomLength)), "-")
}
