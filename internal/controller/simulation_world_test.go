package controller

import (
	"fmt"
	"slices"
	"sync"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
)

const (
	interval    = 10 * time.Second
	gracePeriod = 3 * interval
	// foreignRole was made by hand, and protectedUser is in protectedUsers. Manifests name both.
	foreignRole   = "foreign"
	protectedUser = "breakglass"
	// awaitedUser and absentProtectedUser have no account, so a tenant can try to take their names.
	awaitedUser         = "cto"
	absentProtectedUser = "oncall"

	// An OrgConnection goes by the name of its namespace. Only the first blocks users and revokes
	// unmanaged grants, and only the second dies.
	firstConnection  = "one"
	secondConnection = "two"
	sharedConnection = "company"
)

var (
	people          = []string{"ann", "bob", "cat"}
	customRoles     = []string{"alpha", "beta"}
	connectionNames = []string{firstConnection, secondConnection, sharedConnection}
	// tenants are the namespaces of the shared connection. Their people's names begin with theirs.
	tenants = []string{"web", "shop"}
)

// world is one history's cluster, backend and model, under one lock.
type world struct {
	mu     sync.Mutex
	vendor vendor
	server sandbox.Server
	// people are those whom the operator may touch.
	people []string
	// tenantsByEmail says that tenants' patterns are for addresses and leave the username free.
	tenantsByEmail bool
	// hasScopes says that the history has made zones.
	hasScopes bool

	objects    map[plan.ObjectKey]plan.Object
	version    int
	changedAt  map[types.UID]time.Time
	running    *run
	accessLogs map[types.NamespacedName]*v1.AccessLog

	faultState
	model
	announcements
	deadlines
	brakeModel
	groupModel
	historyModel
	rulesModel

	// writes counts the operator's, to either side.
	writes       int
	lastActivity time.Time
	trace        []string
	violations   []string
}

// newWorld has two namespaces, each with a connection to the one organization.
func newWorld(v vendor) *world {
	w := &world{
		vendor: v, server: v.sandbox.New(), people: slices.Clone(people),
		objects: map[plan.ObjectKey]plan.Object{}, changedAt: map[types.UID]time.Time{}, accessLogs: map[types.NamespacedName]*v1.AccessLog{},
		faultState: newFaultState(), model: newModel(), deadlines: deadlines{endWithin: endWithin}, brakeModel: newBrakeModel(),
		groupModel:    newGroupModel(),
		announcements: announcements{unclaimedEdits: map[string][]time.Time{}, claimedOnce: map[fact]bool{}},
	}
	for _, name := range append(slices.Clone(people), protectedUser, "bystander") {
		w.server.AddUser(name, emailOf(name))
	}
	w.server.SetRoles(protectedUser, v.builtIn[0])
	w.server.SetRoles("bystander", v.builtIn[0])
	if v.can(backend.CreateRoles) {
		w.server.PutRole(sandbox.Role{Name: foreignRole, Permissions: v.permissions})
	}
	w.noteBackend()
	for _, namespace := range []string{firstConnection, secondConnection} {
		w.apply(&v1.OrgConnection{
			ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "default"},
			Spec:       v1.OrgConnectionSpec{SecretRef: v1.LocalSecretReference{Name: "credential"}, ConnectionSettings: w.defaultSettings()},
		})
	}
	return w
}

func (w *world) defaultSettings() v1.ConnectionSettings {
	return v1.ConnectionSettings{
		Backend: v1.Backend(w.vendor.sandbox.Backend), URL: "http://127.0.0.1" + w.server.BasePath(), OwnerID: "default",
		Interval: &metav1.Duration{Duration: interval}, RequestsPerSecond: 20, MaxRevocations: new(int32(1000)),
		ProtectedUsers: []string{emailOf(protectedUser), absentProtectedUser, emailOf(absentProtectedUser)},
	}
}

func (w *world) locked(do func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	do()
}

func (w *world) tracef(format string, args ...any) {
	w.trace = append(w.trace, time.Now().Format("04:05.000 ")+fmt.Sprintf(format, args...))
}

// violatef notes a violation once, though most checks run every second.
func (w *world) violatef(format string, args ...any) {
	if violation := fmt.Sprintf(format, args...); !slices.Contains(w.violations, violation) {
		w.tracef("VIOLATION: %s", violation)
		w.violations = append(w.violations, violation)
	}
}

func (w *world) noteCrash() {
	w.running, w.revokedUnmanaged = nil, nil
	w.disturbUntil(time.Now())
	w.excuseEventsAfterCrash()
}
