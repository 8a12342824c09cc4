package controller

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// Each version of the manifests has planLeadTime for grants by hand, is planned and applied, and has
// planSettleTime before the result is compared.
const (
	planInterval    = 2 * time.Minute
	planGracePeriod = time.Minute
	planLeadTime    = 90 * time.Second
	planSettleTime  = 2*planGracePeriod + 10*time.Second

	// How old a grant by hand is when the version is applied.
	planGrantOverdue   = planGracePeriod + 20*time.Second
	planGrantNearlyDue = planGracePeriod - 10*time.Second
	planGrantHalfWay   = planGracePeriod / 2
	planGrantNew       = 5 * time.Second

	planNamespace = "one"
)

var (
	// planStart is where the clock of testing/synctest starts.
	planStart = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

	// Manifests name planEmployees, who have accounts, and planNewcomers, who have none. They never
	// name planContractors.
	planEmployees   = []string{"alice", "bruno", "carla", "david"}
	planNewcomers   = []string{"nina", "omar"}
	planContractors = []string{"pavel", "quinn", "rosa", "stefan"}
	planRoles       = []string{"audit", "support"}
)

// planHistory is an organization that was managed by hand, and the versions of its manifests.
type planHistory struct {
	// roles has the permissions of each custom role, and grants the roles of each user.
	roles, grants map[string][]string
	versions      []planVersion
}

// planVersion is all that Git holds; what an earlier version had and this one lacks is pruned.
type planVersion struct {
	handGrants []planHandGrant
	settings   planSettings
	objects    []plan.Object
}

type planHandGrant struct {
	age        time.Duration
	user, role string
}

// planSettings are the drawn parts of the connection.
type planSettings struct {
	blockedUsers                 []string
	maxRevocations, maxUnmanaged int32
	revokeUnmanaged              bool
	allowRevocations             string
	grantRules                   []v1.GrantRule
}

func (h planHistory) GoString() string {
	var out strings.Builder
	fmt.Fprintf(&out, "\nroles %v, grants %v\n", h.roles, h.grants)
	for i, version := range h.versions {
		fmt.Fprintf(&out, "version %d at %s: %+v\n", i, planTimeOf(i).Format(time.TimeOnly), version.settings)
		for _, grant := range version.handGrants {
			fmt.Fprintf(&out, "  %s before, %s gets %s by hand\n", grant.age, grant.user, grant.role)
		}
		for _, object := range version.objects {
			spec, _ := json.Marshal(planSpecOf(object).Interface())
			fmt.Fprintf(&out, "  %s %s\n", plan.KeyOf(object), spec)
		}
	}
	return out.String()
}

// planTimeOf is when a version is applied.
func planTimeOf(version int) time.Time {
	return planStart.Add(time.Duration(version)*(planLeadTime+planSettleTime) + planLeadTime)
}

func planEmail(user string) string { return user + "@example.com" }

// planDraw draws the parts of one history.
type planDraw struct {
	*rapid.T
	vendor  vendor
	version int
	groups  bool
}

func planOneOf[T any](d planDraw, from ...T) T { return rapid.SampledFrom(from).Draw(d.T, "") }

func (d planDraw) subset(of []string, least, most int) []string {
	return rapid.SliceOfNDistinct(rapid.SampledFrom(of), least, most, rapid.ID).Draw(d.T, "")
}

func (d planDraw) between(least, most int) int { return rapid.IntRange(least, most).Draw(d.T, "") }

func anyPlanHistory(v vendor, changes int) *rapid.Generator[planHistory] {
	return rapid.Custom(func(t *rapid.T) planHistory {
		d, h := planDraw{T: t, vendor: v}, planHistory{roles: map[string][]string{}, grants: map[string][]string{}}
		if v.can(backend.CreateRoles) {
			for _, name := range d.subset(planRoles, 0, 2) {
				h.roles[name] = d.subset(v.permissions, 1, 3)
			}
		}
		grantable, rolesEach := v.builtIn, 1
		if v.can(backend.HoldCustomRoles) {
			grantable = slices.Concat(grantable, slices.Sorted(maps.Keys(h.roles)))
		}
		if v.can(backend.SeveralRoles) {
			rolesEach = 2
		}
		for _, user := range planEmployees {
			h.grants[user] = d.subset(grantable, 0, rolesEach)
		}

		var objects []plan.Object
		d.groups = planOneOf(d, false, true)
		for d.version = range changes + 1 {
			objects = d.changed(objects)
			h.versions = append(h.versions, planVersion{handGrants: d.handGrants(), settings: d.settings(), objects: objects})
		}
		return h
	})
}

// handGrants touches each user once, since repairs that keep being undone are no part of a plan.
func (d planDraw) handGrants() (grants []planHandGrant) {
	for _, user := range d.subset(slices.Concat(planContractors, planEmployees), 0, 4) {
		age := planOneOf(d, planGrantNearlyDue, planGrantNew, planGrantOverdue, planGrantHalfWay)
		grants = append(grants, planHandGrant{age: age, user: user, role: planOneOf(d, d.vendor.builtIn...)})
	}
	return grants
}

func (d planDraw) settings() planSettings {
	settings := planSettings{
		maxRevocations: planOneOf[int32](d, 1, 0, 2, 25), maxUnmanaged: planOneOf[int32](d, 2, 5, 1, 3, 0, 25),
		revokeUnmanaged: planOneOf(d, true, false), allowRevocations: planOneOf(d, "", "", fmt.Sprint("version-", d.version)),
	}
	if planOneOf(d, false, false, true) {
		for _, user := range d.subset(slices.Concat(planEmployees, planContractors[:1], planNewcomers[:1]), 1, 2) {
			settings.blockedUsers = append(settings.blockedUsers, planEmail(user))
		}
	}
	if planOneOf(d, false, false, false, true) {
		subject := forRoles(planOneOf(d, d.vendor.builtIn...), planOneOf(d, planRoles...))
		if d.vendor.can(backend.HoldCustomRoles) && planOneOf(d, false, true) {
			subject = forPermission(planOneOf(d, d.vendor.permissions...))
		}
		// Of the expiries, only the one that is far off is too late.
		settings.grantRules = []v1.GrantRule{planOneOf(d, explained(subject), v1.GrantRule{
			Roles: subject.Roles, Permissions: subject.Permissions, MaxDuration: &metav1.Duration{Duration: time.Hour},
		})}
	}
	return settings
}

// changed keeps, prunes, edits or renames each object, and adds some.
func (d planDraw) changed(before []plan.Object) []plan.Object {
	after := map[plan.ObjectKey]plan.Object{}
	// Only a change that prunes much meets the brake with several deletions.
	fates := planOneOf(d, []string{"edit", "keep", "prune", "rename"}, []string{"prune", "prune", "prune", "keep", "edit"})
	for _, object := range before {
		object = object.DeepCopyObject().(plan.Object)
		switch planOneOf(d, fates...) {
		case "prune":
			continue
		case "edit":
			d.edit(object)
		case "rename":
			object.SetName(fmt.Sprint(object.GetName(), "-v", d.version))
		}
		after[plan.KeyOf(object)] = object
	}
	for _, object := range d.newObjects() {
		if key := plan.KeyOf(object); after[key] == nil {
			after[key] = object
		}
	}
	objects := slices.Collect(maps.Values(after))
	dryrun.Sort(objects)
	planFollowRoles(before, objects)
	d.followSet(objects)
	return objects
}

// planFollowRoles points each binding at this version's OrgRole of its role. If there is none, only a
// binding that is as before keeps its reference: whether a new claim on a role is saved before that
// role's OrgRole goes is a race.
func planFollowRoles(before, after []plan.Object) {
	for _, object := range after {
		binding, is := object.(*v1.UserRoleBinding)
		if !is || binding.Spec.RoleRef.Kind != v1.RoleKindOrgRole {
			continue
		}
		roleName, _, _ := strings.Cut(binding.Spec.RoleRef.Name, "-")
		if i := slices.IndexFunc(after, func(other plan.Object) bool {
			role, is := other.(*v1.OrgRole)
			return is && role.Spec.RoleName == roleName
		}); i >= 0 {
			binding.Spec.RoleRef.Name = after[i].GetName()
		} else if !slices.ContainsFunc(before, func(old plan.Object) bool { return reflect.DeepEqual(old, object) }) {
			binding.Spec.RoleRef.Name = "missing"
		}
	}
}

func (d planDraw) newObjects() (objects []plan.Object) {
	least := 0
	if d.version == 0 {
		least = 1
	}
	if d.vendor.can(backend.CreateRoles) {
		for _, name := range d.subset(planRoles, least, 1+least) {
			objects = append(objects, &v1.OrgRole{ObjectMeta: metav1.ObjectMeta{Namespace: planNamespace, Name: name}, Spec: v1.OrgRoleSpec{
				RoleName: name, Permissions: d.subset(d.vendor.permissions, 1, 3), Includes: d.includes(name),
				Adoption: d.adoption(), DeletionPolicy: d.deletionPolicy(),
			}})
		}
	}
	if d.vendor.can(backend.CreateAccounts) {
		for _, name := range d.subset(slices.Concat(planNewcomers, planEmployees[:2]), 0, 1+least) {
			objects = append(objects, &v1.OrgUser{ObjectMeta: metav1.ObjectMeta{Namespace: planNamespace, Name: name}, Spec: v1.OrgUserSpec{
				Username: name, Email: planEmail(name), FirstName: "First", LastName: "Last", Adoption: d.adoption(), DeletionPolicy: d.deletionPolicy(),
			}})
		}
	}
	if d.groups {
		objects, least = append(objects, d.newGroupObjects(least)...), 0
	}
	// Most bindings have a user to themselves, or few would be in force.
	users := rapid.Permutation(planEmployees).Draw(d.T, "")
	for i := range d.between(4*least, 3+4*least) {
		user := d.user()
		if i < len(users) && planOneOf(d, true, true, true, false) {
			user.Email = planEmail(users[i])
		}
		objects = append(objects, &v1.UserRoleBinding{
			ObjectMeta: metav1.ObjectMeta{Namespace: planNamespace, Name: fmt.Sprintf("binding-%d-%d", d.version, i)},
			Spec: v1.UserRoleBindingSpec{
				User: user, RoleRef: d.roleRef(), NotBefore: d.start(), ExpiresAt: d.expiry(), Reason: planOneOf(d, "", "INC-42"),
				Priority: d.priority(), DeletionPolicy: d.deletionPolicy(),
			},
		})
	}
	return objects
}

func (d planDraw) edit(object plan.Object) {
	switch o := object.(type) {
	case *v1.OrgRole:
		o.Spec.Permissions, o.Spec.Includes, o.Spec.Adoption = d.subset(d.vendor.permissions, 1, 3), d.includes(o.Spec.RoleName), d.adoption()
	case *v1.OrgGroup:
		o.Spec = d.group(o.Name).Spec
	case *v1.GroupRoleBinding:
		d.editGroupBinding(&o.Spec)
	case *v1.OrgRoleSet:
		o.Spec.Template.Permissions = d.subset(d.vendor.permissions, 1, 3)
	case *v1.OrgUser:
		if planOneOf(d, true, false) {
			o.Spec.LastName += "-Married"
		} else {
			o.Spec.Username += "x"
		}
	case *v1.UserRoleBinding:
		switch planOneOf(d, "expire", "role", "user", "expiry", "priority", "start") {
		case "start":
			o.Spec.NotBefore = d.start()
		case "priority":
			o.Spec.Priority = d.priority()
		case "expire":
			o.Spec.ExpiresAt = new(metav1.NewTime(planTimeOf(d.version).Add(-time.Second)))
		case "expiry":
			o.Spec.ExpiresAt = d.expiry()
		case "role":
			o.Spec.RoleRef = d.roleRef()
		case "user":
			o.Spec.User = d.user()
		}
	}
}

// includes is none or the other role, which may be missing or include this one.
func (d planDraw) includes(role string) []string {
	return planOneOf(d, nil, nil, plan.Without(planRoles, []string{role}))
}

func (d planDraw) priority() int32 { return planOneOf[int32](d, 0, 0, 1, 2) }

func (d planDraw) adoption() v1.Adoption {
	return planOneOf(d, v1.AdoptionIfUnowned, v1.AdoptionAlways, v1.AdoptionNever)
}

func (d planDraw) deletionPolicy() v1.DeletionPolicy {
	return planOneOf(d, v1.DeletionPolicyDelete, v1.DeletionPolicyDelete, v1.DeletionPolicyOrphan)
}

func (d planDraw) user() v1.UserSelector {
	return v1.UserSelector{Email: planEmail(planOneOf(d, slices.Concat(planEmployees, planNewcomers)...))}
}

func (d planDraw) roleRef() v1.RoleReference {
	if d.vendor.can(backend.HoldCustomRoles) && planOneOf(d, false, true) {
		return v1.RoleReference{Kind: v1.RoleKindOrgRole, Name: planOneOf(d, planRoles...)}
	}
	return v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: planOneOf(d, d.vendor.builtIn...)}
}

// start is mostly none. Like an expiry, it never falls between a plan and its comparison.
func (d planDraw) start() *metav1.Time {
	if after := planOneOf(d, 0, 0, 0, 0, 0, -2*time.Minute, planSettleTime+2*time.Second, 12*time.Hour); after != 0 {
		return new(metav1.NewTime(planTimeOf(d.version).Add(after)))
	}
	return nil
}

// expiry is none, far off, past, or between this version's comparison and the next version. A plan is
// for the present, so none falls between a plan and its comparison.
func (d planDraw) expiry() *metav1.Time {
	if after := planOneOf(d, 0, 0, 0, 24*time.Hour, -time.Minute, planSettleTime+5*time.Second); after != 0 {
		return new(metav1.NewTime(planTimeOf(d.version).Add(after)))
	}
	return nil
}
