package plan_test

import (
	"fmt"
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
	namespace      = "team"
	otherNamespace = "other"
	organization   = "organization_1"
)

var (
	noon    = time.Date(2030, 1, 15, 12, 0, 0, 0, time.UTC)
	ourMark = backend.NewMark("default", namespace)
)

// scene is the input of a decision: an organization, and the objects of one connection.
type scene struct {
	connection *v1.OrgConnection
	// tenants, if set, make the connection a ClusterOrgConnection.
	tenants   []v1.Tenant
	objects   []plan.ManagedObject
	parents   []plan.Object
	catalogue []string
	identity  backend.Identity
	roles     map[string]backend.Role
	users     []backend.User
	// details are by user ID. A nil map means that none has been read yet.
	details          map[string]backend.Details
	mayHaveCreated   bool
	scopes           []backend.Scope
	scopeWriteFailed bool
	scopeFailure     *backend.Error
}

func newScene() *scene { return sceneOn(v1.BackendOpusDNS) }

// sceneOn starts with the backend's built-in roles and no users.
func sceneOn(vendor v1.Backend) *scene {
	driver, _ := registry.Drivers().Named(string(vendor))
	s := &scene{
		connection: &v1.OrgConnection{
			ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "default"},
			Spec: v1.OrgConnectionSpec{ConnectionSettings: v1.ConnectionSettings{
				Backend: vendor, OwnerID: "default", MaxRevocations: new(int32(2)),
			}},
		},
		identity:  backend.Identity{OrganizationID: organization, Capabilities: driver.Traits().Capabilities},
		roles:     map[string]backend.Role{},
		catalogue: []string{"dns:read", "dns:manage", "domains:read"},
		details:   map[string]backend.Details{},
	}
	for _, name := range driver.Traits().BuiltInRoles {
		s.roles[name] = backend.Role{Name: name, BuiltIn: true}
	}
	return s
}

func (s *scene) input() plan.Input {
	plan.FillConnectionStatus(&s.connection.Status, "https://backend.invalid", s, s.catalogue)
	index := plan.NewIndex(registry.Drivers())
	index.PutNamespace(namespace, map[string]string{"team": "web"})
	index.PutNamespace(otherNamespace, nil)
	for _, object := range s.objects {
		index.Put(object)
	}
	for _, parent := range s.parents {
		index.Put(parent)
	}
	var connection plan.Object = s.connection
	if s.tenants != nil {
		connection = &v1.ClusterOrgConnection{
			ObjectMeta: metav1.ObjectMeta{Name: "default"}, Status: s.connection.Status,
			Spec: v1.ClusterOrgConnectionSpec{ConnectionSettings: s.connection.Spec.ConnectionSettings, Tenants: s.tenants},
		}
	}
	index.Put(connection)
	key, _ := plan.ConnectionOf(connection)
	return plan.Input{Cluster: index, Connection: index.Connection(key), Backend: s, Now: noon, Memory: plan.Memory{
		MayHaveCreated: s.mayHaveCreated, ScopeWriteFailed: s.scopeWriteFailed,
	}}
}

// user adds an account. The pointer is valid until the next account is added.
func (s *scene) user(name string, roles ...string) *backend.User {
	s.users = append(s.users, backend.User{ID: "id-" + name, Profile: backend.Profile{Username: name, Email: name + "@example.com"}, Roles: roles})
	return &s.users[len(s.users)-1]
}

// markedUser adds an account with an ownership mark.
func (s *scene) markedUser(mark backend.Mark, name string, roles ...string) *backend.User {
	s.details["id-"+name] = backend.Details{Mark: mark}
	return s.user(name, roles...)
}

// meta makes each object a second younger than the one before.
func (s *scene) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{
		Namespace: namespace, Name: name, CreationTimestamp: metav1.NewTime(noon.Add(time.Duration(len(s.objects)-100) * time.Second)),
	}
}

func (s *scene) connectionRef() v1.ConnectionReference {
	if s.tenants != nil {
		return v1.ConnectionReference{Kind: v1.KindClusterOrgConnection, Name: "default"}
	}
	return v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}
}

func (s *scene) account(username string) *v1.OrgUser {
	account := &v1.OrgUser{ObjectMeta: s.meta(fmt.Sprint("account-", len(s.objects))), Spec: v1.OrgUserSpec{
		ConnectionRef: s.connectionRef(), Username: username, Email: username + "@example.com", Adoption: v1.AdoptionNever,
	}}
	s.objects = append(s.objects, account)
	return account
}

// owning gives an OrgUser the claim that it would have saved.
func owning(account *v1.OrgUser) *v1.OrgUser {
	account.Status.UserID, account.Status.Claim = "id-"+account.Spec.Username, v1.Claim{Organization: organization, State: v1.ClaimHeld}
	return account
}

func (s *scene) role(name string, permissions ...string) *v1.OrgRole {
	role := &v1.OrgRole{ObjectMeta: s.meta(name), Spec: v1.OrgRoleSpec{ConnectionRef: s.connectionRef(), Permissions: permissions, Adoption: v1.AdoptionNever}}
	s.objects = append(s.objects, role)
	return role
}

func (s *scene) binding(name, user, builtIn string) *v1.UserRoleBinding {
	binding := &v1.UserRoleBinding{ObjectMeta: s.meta(name), Spec: v1.UserRoleBindingSpec{
		ConnectionRef: s.connectionRef(), User: v1.UserSelector{Username: user}, RoleRef: v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: builtIn},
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

func (s *scene) Identity() backend.Identity       { return s.identity }
func (*scene) Settled(plan.Target) bool           { return true }
func (s *scene) AllRoles() iter.Seq[backend.Role] { return maps.Values(s.roles) }
func (s *scene) AllUsers() iter.Seq[backend.User] { return slices.Values(s.users) }

func (s *scene) UsersNear(plan.Key) iter.Seq[backend.User] { return s.AllUsers() }

func (s *scene) Details(id string) (backend.Details, bool) { return s.details[id], s.details != nil }

func (s *scene) ScopeFailure() *backend.Error { return s.scopeFailure }

func (s *scene) ScopesLike(key plan.Key) []backend.Scope {
	return slices.DeleteFunc(slices.Clone(s.scopes), func(scope backend.Scope) bool { return plan.ScopeKey(scope.Name) != key })
}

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
