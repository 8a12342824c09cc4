package integration

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/preview"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/internal/sandbox/powerdnsadmin"
	"github.com/rolesync/rolesync/internal/sandbox/rackspace"
	"github.com/rolesync/rolesync/test/harness"
)

// pluginDialect is what the cases for one backend are drawn from.
type pluginDialect struct {
	kind                         v1.Backend
	server                       func() sandbox.Server
	builtIn, custom, permissions []string
	rolesEach                    int
}

var (
	pluginPeople   = []string{"dev", "jane.doe", "sam.lee"}
	pluginDialects = []pluginDialect{
		{
			kind: v1.BackendOpusDNS, server: func() sandbox.Server { return opusdns.New() }, rolesEach: 1,
			builtIn: []string{"viewer", "billing_manager"}, custom: []string{"audit", "support"},
			permissions: []string{"dns:read", "dns:manage", "domains:read"},
		},
		{
			kind: v1.BackendPowerDNSAdmin, server: func() sandbox.Server { return powerdnsadmin.New() }, rolesEach: 1,
			builtIn: []string{"Operator"}, custom: []string{"audit", "support"},
			permissions: []string{"history:read", "domains:create", "dnssec:manage"},
		},
		{
			kind: v1.BackendRackspace, server: func() sandbox.Server { return rackspace.New() }, rolesEach: 2,
			builtIn: []string{"dnsaas:observer", "dnsaas:creator", "dnsaas:admin"},
		},
	}
)

// The people whom each planned change treats in one way, so that a few cases reach every feature.
const (
	pluginLeaver, pluginTemporary  = "leaver", "temporary"
	pluginBlocked, pluginUnmanaged = "blocked", "unmanaged"
)

// checkPluginProperty runs a few cases from a fixed seed, unless rapid's own flags ask for others.
func checkPluginProperty(cases int, property func(*rapid.T)) (fixed bool) {
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = f.Value.String() != f.DefValue })
	for name, value := range map[string]string{
		"rapid.seed": "20270121", "rapid.checks": fmt.Sprint(cases), "rapid.nofailfile": "true", "rapid.shrinktime": "1ms",
	} {
		if !given[name] {
			Expect(flag.Set(name, value)).To(Succeed())
			DeferCleanup(flag.Set, name, flag.Lookup(name).DefValue)
		}
	}
	rapid.Check(GinkgoT(), property)
	return !given["rapid.seed"] && !given["rapid.checks"]
}

func pluginSubset(t *rapid.T, label string, of []string, least, most int) []string {
	if len(of) == 0 {
		return nil
	}
	return rapid.SliceOfNDistinct(rapid.SampledFrom(of), least, most, rapid.ID).Draw(t, label)
}

// handManaged draws an organization as people have left it.
func (d pluginDialect) handManaged(t *rapid.T) *harness.Org {
	server, roles := d.server(), slices.Clone(d.builtIn)
	for _, name := range pluginSubset(t, "roles made by hand", d.custom, 1, 2) {
		server.PutRole(sandbox.Role{Name: name, Permissions: pluginSubset(t, name, d.permissions, 1, 3)})
		roles = append(roles, name)
	}
	for _, person := range pluginPeople {
		server.SetRoles(person, pluginSubset(t, person, roles, 0, d.rolesEach)...)
	}
	return cluster.NewOrg(d.kind, server).Connect()
}

// manifests draws what Git holds. The bindings of one version name different people, since which of
// two new rivals wins is a race. So is whether an unmanaged grant goes before a binding loses its
// OrgRole, and may then mean that grant; no OrgRole is missing where such grants are revoked.
func (d pluginDialect) manifests(t *rapid.T, org *harness.Org, settings v1.ConnectionSettings) (objects []plan.Object) {
	objects = append(objects, &v1.OrgConnection{
		ObjectMeta: org.Meta(org.Connection.Name),
		Spec:       v1.OrgConnectionSpec{ConnectionSettings: settings, SecretRef: org.Connection.Spec.SecretRef},
	})
	defined, named := pluginSubset(t, "roles", d.custom, 1, 2), d.custom
	if settings.UnmanagedGrants == v1.UnmanagedGrantsRevoke && *settings.MaxUnmanagedRevocations > 0 {
		named = defined
	}
	for _, name := range defined {
		role := org.Role(name, pluginSubset(t, name, d.permissions, 1, 3)...)
		role.Spec.Adoption = rapid.SampledFrom([]v1.Adoption{v1.AdoptionIfUnowned, v1.AdoptionAlways, v1.AdoptionNever}).Draw(t, "adoption")
		objects = append(objects, role)
	}
	for _, person := range pluginSubset(t, "bound", append([]string{"nobody"}, pluginPeople...), 2, 4) {
		role := rapid.SampledFrom(slices.Concat(named, d.builtIn)).Draw(t, person)
		binding := org.Binding(person+rapid.SampledFrom([]string{"", "-renamed"}).Draw(t, "name"), person, role)
		if slices.Contains(d.builtIn, role) {
			binding.Spec.RoleRef.Kind = v1.RoleKindBuiltIn
		}
		binding.Spec.DeletionPolicy = rapid.SampledFrom([]v1.DeletionPolicy{"", "", v1.DeletionPolicyOrphan}).Draw(t, "deletion")
		if lasts := rapid.SampledFrom([]time.Duration{0, 0, time.Hour, -time.Hour}).Draw(t, "lasts"); lasts != 0 {
			binding.Spec.ExpiresAt = pluginTimeIn(lasts)
		}
		objects = append(objects, binding)
	}
	return objects
}

func pluginTimeIn(duration time.Duration) *metav1.Time {
	return new(metav1.NewTime(time.Now().Add(duration).Truncate(time.Second)))
}

// versions draws the manifests before and after a change. The change also prunes one binding, ends
// another, blocks a user and has unmanaged grants revoked. Each limit holds all or nothing, since
// which revocations get through is a race.
func (d pluginDialect) versions(t *rapid.T, org *harness.Org, brake, maxUnmanaged int32) (base, change []plan.Object) {
	role := d.builtIn[0]
	for _, person := range []string{pluginLeaver, pluginTemporary, pluginBlocked, pluginUnmanaged} {
		org.Server.AddUser(person, person+"@example.com")
		org.Server.SetRoles(person, role)
	}
	settings := org.Settings()
	settings.BlockedUsers = append(pluginSubset(t, "blocked", pluginPeople, 0, 1), pluginBlocked)
	settings.UnmanagedGrants, settings.UnmanagedGracePeriod = v1.UnmanagedGrantsRevoke, &metav1.Duration{Duration: time.Second}
	settings.MaxRevocations, settings.MaxUnmanagedRevocations = &brake, &maxUnmanaged

	temporary := org.BuiltInBinding(pluginTemporary, pluginTemporary, role)
	ended := temporary.DeepCopy()
	temporary.Spec.ExpiresAt, ended.Spec.ExpiresAt = pluginTimeIn(time.Hour), pluginTimeIn(-time.Minute)
	return append(d.manifests(t, org, org.Settings()), temporary, org.BuiltInBinding(pluginLeaver, pluginLeaver, role)),
		append(d.manifests(t, org, settings), ended)
}

// pluginFeatures says what became of the people that versions adds.
func pluginFeatures(org *harness.Org, role string) (features []string) {
	for _, person := range []string{pluginLeaver, pluginTemporary, pluginBlocked, pluginUnmanaged} {
		if slices.Contains(org.Held(person), role) {
			features = append(features, person+" held")
		} else {
			features = append(features, person+" revoked")
		}
	}
	return features
}

// pluginState has the roles of each user and the permissions of each custom role.
type pluginState map[string][]string

func pluginStateOf(server sandbox.Server) pluginState {
	state := pluginState{}
	for _, user := range server.Users() {
		state.set("user "+user.Username, user.Roles)
	}
	for _, role := range server.Roles() {
		if !role.BuiltIn {
			state.set("role "+role.Name, role.Permissions)
		}
	}
	return state
}

func (s pluginState) set(subject string, items []string) {
	s[subject] = append([]string{}, slices.Sorted(slices.Values(items))...)
}

func (s pluginState) after(planned preview.Preview) pluginState {
	next := maps.Clone(s)
	for _, role := range planned.Roles {
		if next.set("role "+role.Role, slices.Concat(plan.Without(s["role "+role.Role], role.Lost), role.Gained)); role.Action == preview.Delete {
			delete(next, "role "+role.Role)
		}
	}
	for _, person := range planned.People {
		next.set("user "+person.User, person.RolesAfter)
	}
	return next
}

// pluginVerdicts returns the reason of each object that is not Ready.
func pluginVerdicts(org *harness.Org) map[string]string {
	GinkgoHelper()
	var (
		roles       v1.OrgRoleList
		bindings    v1.UserRoleBindingList
		accounts    v1.OrgUserList
		connections v1.OrgConnectionList
	)
	for _, list := range []client.ObjectList{&roles, &bindings, &accounts, &connections} {
		Expect(org.Client.List(context.Background(), list, client.InNamespace(org.Name))).To(Succeed())
	}
	reasons := map[string]string{}
	note := func(object plan.Object) {
		if verdict := plan.ReadyOf(object); !verdict.Ready() {
			reasons[plan.KeyOf(object).String()] = verdict.Reason
		}
	}
	for _, role := range roles.Items {
		note(&role)
	}
	for _, binding := range bindings.Items {
		note(&binding)
	}
	for _, account := range accounts.Items {
		note(&account)
	}
	for _, connection := range connections.Items {
		note(&connection)
	}
	return reasons
}

// pluginSync applies and prunes while the connection is suspended, so that the controllers meet the
// change as a whole, and waits until they have come to what was planned.
func pluginSync(org *harness.Org, input string, pruned []client.Object, planned preview.Preview) {
	GinkgoHelper()
	wanted, refused := pluginStateOf(org.Server).after(planned), map[string]string{}
	for _, refusal := range planned.Refused {
		refused[refusal.Object] = refusal.Reason
	}
	org.Forget()
	org.Edit(org.Connection, func() { org.Connection.Spec.Suspend = true })
	org.Await(org.Connection, v1.ReasonConnected)
	output, err := org.Apply(input)
	Expect(err).NotTo(HaveOccurred(), output)
	org.Delete(pruned...)
	Eventually(func() map[string]string { return pluginVerdicts(org) }).ShouldNot(ContainElement(BeEmpty()))
	org.Edit(org.Connection, func() { org.Connection.Spec.Suspend = false })

	Eventually(func(g Gomega) {
		g.Expect(pluginVerdicts(org)).To(Equal(refused))
		g.Expect(pluginStateOf(org.Server)).To(Equal(wanted))
	}).Should(Succeed(), "planned %+v for\n%s", planned, input)
	if len(planned.Writes) == 0 {
		Expect(org.Writes()).To(BeEmpty())
	}
	if org.Kind == v1.BackendOpusDNS {
		Expect(pluginWritten(org)).To(Equal(pluginToWrite(planned)), "planned %+v for\n%s", planned, input)
	}
}

// pluginToWrite and pluginWritten name what is written to. How often depends on the order of work:
// a role can be replaced in one write, or revoked just before its successor is ready.
func pluginToWrite(planned preview.Preview) map[string]bool {
	subjects := map[string]bool{}
	for _, write := range planned.Writes {
		switch {
		case write.User != "":
			subjects[write.User] = true
		case write.Action == plan.CreateRole:
			subjects["roles"] = true
		default:
			subjects[write.Role] = true
		}
	}
	return subjects
}

func pluginWritten(org *harness.Org) map[string]bool {
	subjects := map[string]bool{}
	for _, write := range org.Writes() {
		subject := filepath.Base(strings.TrimSuffix(write, "/role"))
		for _, user := range org.Server.Users() {
			subject = strings.Replace(subject, user.ID, user.Username, 1)
		}
		subjects[subject] = true
	}
	return subjects
}

var _ = Describe("The plugin against the real controllers", Label("cli"), func() {
	for _, dialect := range pluginDialects {
		It("plans what then happens on "+string(dialect.kind), func() {
			var reached []string
			fixed := checkPluginProperty(2, func(t *rapid.T) {
				limit := rapid.SampledFrom([]int32{0, 25})
				brake, maxUnmanaged := limit.Draw(t, "maxRevocations"), limit.Draw(t, "maxUnmanagedRevocations")
				org := dialect.handManaged(t)
				base, change := dialect.versions(t, org, brake, maxUnmanaged)
				before, after := pluginInput(base...), pluginInput(change...)
				pluginSync(org, before, nil, pluginPlan(org, before))

				var pruned []client.Object
				for _, object := range base {
					if !slices.ContainsFunc(change, func(kept plan.Object) bool { return plan.KeyOf(kept) == plan.KeyOf(object) }) {
						pruned = append(pruned, object)
					}
				}
				planned, basePath := pluginPlan(org, after, "--prune"), filepath.Join(GinkgoT().TempDir(), "base.yaml")
				Expect(os.WriteFile(basePath, []byte(before), 0o600)).To(Succeed())
				withoutCluster := pluginPlan(org, after, "--base", basePath, "--backend", string(org.Kind), "--url", org.URL, "--requests-per-second", "1000")
				Expect(withoutCluster.Writes).To(Equal(planned.Writes), "from\n%sto\n%s", before, after)
				pluginSync(org, after, pruned, planned)
				reached = append(reached, pluginFeatures(org, dialect.builtIn[0])...)
			})
			if fixed {
				Expect(reached).To(ContainElements(
					"leaver held", "leaver revoked", "temporary revoked", "blocked revoked", "unmanaged held", "unmanaged revoked",
				), "the fixed seed must reach each feature")
			}
		})

		It("finds nothing to do after an export is applied on "+string(dialect.kind), func() {
			checkPluginProperty(2, func(t *rapid.T) {
				org := dialect.handManaged(t)
				flags := []string{"--observe", "--users"}
				if org.Kind == v1.BackendRackspace {
					flags = flags[:1]
				}
				flags = pluginSubset(t, "flags", flags, 0, len(flags))
				exported, before := runPlugin(org, "", append([]string{"export"}, flags...)...), pluginStateOf(org.Server)
				Expect(exported.Status).To(BeZero(), exported.Err)

				output, err := org.Apply(exported.Out)
				Expect(err).NotTo(HaveOccurred(), output)
				Eventually(func() map[string]string { return pluginVerdicts(org) }).Should(BeEmpty())
				Expect(runPlugin(org, exported.Out, "plan", "-f", "-", "--prune")).To(HaveField("Out", "No changes.\n"))
				Expect(pluginStateOf(org.Server)).To(Equal(before))
				if slices.Contains(flags, "--observe") {
					Expect(org.Writes()).To(BeEmpty())
				}
			})
		})
	}
})
