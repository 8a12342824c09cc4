package plan_test

import (
	"iter"
	"maps"
	"slices"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
)

func TestPlan(t *testing.T) {
	RegisterFailHandler(Fail)
	RunSpecs(t, "Plan")
}

const (
	namespace    = "team"
	organization = "organization_1"
)

var (
	noon    = time.Date(2030, 1, 15, 12, 0, 0, 0, time.UTC)
	ourMark = backend.NewMark("default", namespace)
)

// scene is the input of a decision: an OpusDNS organization, and the objects of one connection.
type scene struct {
	connection *v1.OrgConnection
	objects    []plan.ManagedObject
	identity   backend.Identity
	roles      map[string]backend.Role
	users      []backend.User
}

func newScene() *scene {
	driver, _ := registry.Drivers().Named("OpusDNS")
	s := &scene{
		connection: &v1.OrgConnection{
			ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "default"},
			Spec: v1.OrgConnectionSpec{ConnectionSettings: v1.ConnectionSettings{
				Backend: v1.BackendOpusDNS, OwnerID: "default", MaxRevocations: new(int32(2)),
			}},
		},
		identity: backend.Identity{OrganizationID: organization, Capabilities: driver.Traits().Capabilities},
		roles:    map[string]backend.Role{},
	}
	for _, name := range []string{"admin", "viewer", "dns_manager"} {
		s.roles[name] = backend.Role{Name: name, BuiltIn: true}
	}
	return s
}

func (s *scene) input() plan.Input {
	plan.Describe(&s.connection.Status, "https://backend.invalid", s, []string{"dns:read", "dns:manage", "domains:read"})
	index := plan.NewIndex(registry.Drivers())
	for _, object := range s.objects {
		index.Put(object)
	}
	index.Put(s.connection)
	return plan.Input{Cluster: index, Connection: index.Connection(plan.ConnectionKey{Namespace: namespace, Name: "default"}), Backend: s, Now: noon}
}

func (s *scene) user(name string, roles ...string) {
	s.users = append(s.users, backend.User{ID: "id-" + name, Profile: backend.Profile{Username: name, Email: name + "@example.com"}, Roles: roles})
}

// meta makes each object a second younger than the one before.
func (s *scene) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{
		Namespace: namespace, Name: name, CreationTimestamp: metav1.NewTime(noon.Add(time.Duration(len(s.objects)-100) * time.Second)),
	}
}

var viaDefault = v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}

func (s *scene) role(name string, permissions ...string) *v1.OrgRole {
	role := &v1.OrgRole{ObjectMeta: s.meta(name), Spec: v1.OrgRoleSpec{ConnectionRef: viaDefault, Permissions: permissions, Adoption: v1.AdoptionNever}}
	s.objects = append(s.objects, role)
	return role
}

func (s *scene) binding(name, user, builtIn string) *v1.UserRoleBinding {
	binding := &v1.UserRoleBinding{ObjectMeta: s.meta(name), Spec: v1.UserRoleBindingSpec{
		ConnectionRef: viaDefault, User: v1.UserSelector{Username: user}, RoleRef: v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: builtIn},
	}}
	s.objects = append(s.objects, binding)
	return binding
}

// claimed gives a binding the claim that it would have saved.
func claimed(binding *v1.UserRoleBinding) *v1.UserRoleBinding {
	user := binding.Spec.User.Username
	binding.Status.UserID = "id-" + user
	binding.Status.Claim = v1.GrantClaim{Organization: organization, Selector: "username:" + user, Roles: []string{binding.Spec.RoleRef.Name}}
	return binding
}

func deleted[T metav1.Object](object T) T {
	object.SetDeletionTimestamp(new(metav1.NewTime(noon)))
	return object
}

func expiring(binding *v1.UserRoleBinding, in time.Duration) *v1.UserRoleBinding {
	binding.Spec.ExpiresAt = new(metav1.NewTime(noon.Add(in)))
	return binding
}

// outcome is a decision in a few words: its step, "release", or its reason.
func outcome(decision plan.Decision) string {
	switch {
	case decision.Step != nil:
		return decision.Step.String()
	case decision.Release:
		return "release"
	default:
		return decision.Reason
	}
}

func (s *scene) Identity() backend.Identity           { return s.identity }
func (*scene) Details(string) (backend.Details, bool) { return backend.Details{}, true }
func (*scene) Settled(plan.Target) bool               { return true }
func (s *scene) AllRoles() iter.Seq[backend.Role]     { return maps.Values(s.roles) }
func (s *scene) AllUsers() iter.Seq[backend.User]     { return slices.Values(s.users) }

func (s *scene) Role(name string) (backend.Role, bool) {
	role, found := s.roles[name]
	return role, found
}

func (s *scene) RolesLike(key plan.Key) []backend.Role {
	return slices.DeleteFunc(slices.Collect(s.AllRoles()), func(role backend.Role) bool { return plan.RoleKey(role.Name) != key })
}

func (s *scene) Holders(role string) iter.Seq[backend.User] {
	return slices.Values(slices.DeleteFunc(slices.Clone(s.users), func(user backend.User) bool { return !user.Holds(role) }))
}

func (s *scene) Users(key plan.Key) []backend.User {
	return slices.DeleteFunc(slices.Clone(s.users), func(user backend.User) bool { return !slices.Contains(plan.UserKeys(user), key) })
}
