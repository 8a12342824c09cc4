package controller

import (
	"cmp"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/go-logr/logr"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"
	"sigs.k8s.io/controller-runtime/pkg/log"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// What the histories are counted by.
const (
	planExpiry           = "a revocation at an expiry"
	planHeldRevocation   = "a revocation that the brake holds"
	planBlock            = "a revocation from a blocked user"
	planRevokedUnmanaged = "a revoked unmanaged grant"
	planHeldUnmanaged    = "a held unmanaged grant"
	planGroupChange      = "a grant or revocation through a group"
	planRace             = "a race that went another way than planned"
)

// TestPlanEqualsWhatHappens compares `kubectl rolesync plan` with what the real controllers then do, for
// each version of the manifests in a random history.
func TestPlanEqualsWhatHappens(t *testing.T) {
	log.SetLogger(logr.Discard())
	fixSeed(t)
	// The heap is small and short-lived, so the collector would take much of the time.
	percent := debug.SetGCPercent(800)
	t.Cleanup(func() { debug.SetGCPercent(percent) })
	for _, v := range vendors {
		v = v.resolved()
		t.Run(v.name, func(t *testing.T) { checkPlanHistories(t, v, 1) })
		// A second change meets the brake's count and the revocations that the first left held.
		if v.name == "opusdns" || v.name == "rackspace" {
			t.Run(v.name+"-two-changes", func(t *testing.T) { checkPlanHistories(t, v, 2) })
		}
	}
}

func checkPlanHistories(t *testing.T, v vendor, changes int) {
	t.Parallel()
	histories, reached := 0, map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		history := anyPlanHistory(v, changes).Draw(t, "history")
		var report planReport
		rapid.SyncTest(t, func(*rapid.T) { report = playPlanHistory(v, history) })
		if report.failure != "" {
			t.Fatal(report.failure)
		}
		histories++
		for feature := range report.features {
			reached[feature]++
		}
	})
	t.Logf("of %d histories: %v", histories, reached)
	// A plan that is wrong as a rule must not pass for one that has lost a race.
	if reached[planRace] > 2+histories/6 {
		t.Errorf("%d of %d histories have %s", reached[planRace], histories, planRace)
	}
	if !v.can(backend.GrantRoles) {
		return
	}
	for _, feature := range []string{planExpiry, planHeldRevocation, planBlock, planRevokedUnmanaged, planHeldUnmanaged, planGroupChange} {
		if reached[feature] < histories/25 {
			t.Errorf("only %d of %d histories have %s", reached[feature], histories, feature)
		}
	}
}

// The three would be within the limit when they come due, were the four not counted too.
func TestPlanEqualsWhatHappensWithUnmanagedGrantsOfTwoAges(t *testing.T) {
	v, settings := vendors[0].resolved(), planSettings{revokeUnmanaged: true, maxUnmanaged: 5}
	change := planVersion{settings: settings}
	for i, user := range slices.Concat(planEmployees[:3], planContractors) {
		grant := planHandGrant{age: planGrantNew, user: user, role: v.builtIn[0]}
		if i < 3 {
			grant.age = planGrantNearlyDue
		}
		change.handGrants = append(change.handGrants, grant)
	}
	features := playFixedPlanHistory(t, v, planVersion{settings: settings}, change)
	if !features[planHeldUnmanaged] || features[planRevokedUnmanaged] {
		t.Errorf("all seven grants should be held, but the history has %v", features)
	}
}

// The operator counts both deletions, though one write serves both.
func TestPlanEqualsWhatHappensWithTwoDeletedBindingsOfOneGrant(t *testing.T) {
	v, settings := vendors[0].resolved(), planSettings{maxRevocations: 2}
	first := planVersion{settings: settings}
	for _, name := range []string{"a", "b"} {
		first.objects = append(first.objects, &v1.UserRoleBinding{ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: v1.UserRoleBindingSpec{
			User: v1.UserSelector{Email: planEmail(planEmployees[0])}, RoleRef: v1.RoleReference{Kind: v1.RoleKindBuiltIn, Name: v.builtIn[0]},
		}})
	}
	playFixedPlanHistory(t, v, first, planVersion{settings: settings})
}

func playFixedPlanHistory(t *testing.T, v vendor, versions ...planVersion) (features map[string]bool) {
	t.Helper()
	log.SetLogger(logr.Discard())
	var report planReport
	synctest.Test(t, func(*testing.T) { report = playPlanHistory(v, planHistory{versions: versions}) })
	if report.failure != "" {
		t.Fatal(report.failure)
	}
	return report.features
}

type planReport struct {
	failure  string
	features map[string]bool
}

func playPlanHistory(v vendor, h planHistory) planReport {
	report := planReport{features: map[string]bool{}}
	c, stop := startPlanCluster(v, h)
	defer stop()
	for i, version := range h.versions {
		byAge := func(a, b planHandGrant) int { return cmp.Compare(b.age, a.age) }
		for _, grant := range slices.SortedStableFunc(slices.Values(version.handGrants), byAge) {
			c.waitUntil(planTimeOf(i).Add(-grant.age))
			c.grantByHand(grant.user, grant.role)
		}
		c.waitUntil(planTimeOf(i))
		synctest.Wait()

		in := c.planInput(version)
		planned := c.plan(in)
		// There is no webhook here. It makes the same checks as the plan's Apply.
		c.store(slices.DeleteFunc(slices.Clone(in.applied), func(object plan.Object) bool {
			return planned.refused[plan.KeyOf(object)].Reason != ""
		}), in.pruned)

		if differences := c.awaitAndCompare(in, planned, report.features); len(differences) > 0 {
			c.world.locked(func() {
				// The simulation's model knows nothing of these people, so its verdicts would only mislead.
				trace := slices.DeleteFunc(slices.Clone(c.world.trace), func(line string) bool { return strings.Contains(line, "VIOLATION") })
				report.failure = fmt.Sprintf("after version %d:\n%s\n\n%s", i, strings.Join(differences, "\n"), strings.Join(trace, "\n"))
			})
			break
		}
		planned.noteFeatures(report.features)
	}
	return report
}

func (r planResult) noteFeatures(features map[string]bool) {
	for _, write := range r.Writes {
		binding, _ := r.Cluster.Get(write.By).(*v1.UserRoleBinding)
		if binding != nil && isChild(binding) {
			features[planGroupChange] = true
		}
		switch {
		case write.Action != plan.Revoke:
		case write.Grace > 0:
			features[planRevokedUnmanaged] = true
		case write.By == planConnection.ObjectKey():
			features[planBlock] = true
		case binding != nil && plan.PhaseOf(binding, r.Now).PastExpiry():
			features[planExpiry] = true
		}
	}
	for key, condition := range r.Conditions {
		switch {
		case condition.Reason != v1.ReasonRevocationHeld:
		case key == planConnection.ObjectKey():
			features[planHeldUnmanaged] = true
		default:
			features[planHeldRevocation] = true
		}
	}
}
