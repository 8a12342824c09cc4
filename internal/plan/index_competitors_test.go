package plan_test

import (
	"fmt"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"pgregory.net/rapid"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// everyCompetitor leaves no binding out.
type everyCompetitor struct{ *plan.Index }

func (c everyCompetitor) Competitors(key plan.Key) []plan.ManagedObject {
	return c.Find(v1.KindUserRoleBinding, key)
}

func TestLeavingOutDuplicatesChangesNoDecision(t *testing.T) {
	anyName := regexp.MustCompile(`binding-\d+`)
	rapid.Check(t, func(t *rapid.T) {
		s := sceneOn(rapid.SampledFrom([]v1.Backend{v1.BackendOpusDNS, v1.BackendRackspace}).Draw(t, "backend"))
		roles := []string{"viewer", "dns_manager", "admin"}
		if s.connection.Spec.Backend == v1.BackendRackspace {
			roles = []string{"dnsaas:observer", "dnsaas:creator", "dnsaas:admin"}
		}
		s.user("jane", roles[:rapid.IntRange(0, 1).Draw(t, "held")]...)
		s.connection.Spec.GrantRules = []v1.GrantRule{
			{Roles: roles[1:2], MaxDuration: &metav1.Duration{Duration: time.Hour + 70*time.Second}}, {Roles: roles[2:], RequireReason: true},
		}
		edits := []func(*v1.UserRoleBinding){
			func(b *v1.UserRoleBinding) { b.Spec.RoleRef.Name = roles[1] },
			func(b *v1.UserRoleBinding) { b.Spec.RoleRef.Name = roles[2] },
			func(b *v1.UserRoleBinding) { b.Spec.Priority++ },
			func(b *v1.UserRoleBinding) { b.Spec.Reason = b.Name },
			func(b *v1.UserRoleBinding) { b.Spec.Management = v1.ManagementObserve },
			func(b *v1.UserRoleBinding) { b.Annotations = map[string]string{v1.AnnotationPaused: "true"} },
			func(b *v1.UserRoleBinding) { b.Spec.NotBefore = new(metav1.NewTime(noon.Add(time.Minute))) },
			func(b *v1.UserRoleBinding) { expiring(b, time.Hour) },
			func(b *v1.UserRoleBinding) { expiring(b, -time.Hour) },
			func(b *v1.UserRoleBinding) { claimed(b) },
			func(b *v1.UserRoleBinding) { deleted(claimed(b)) },
			func(b *v1.UserRoleBinding) {
				b.Status.Conditions = []metav1.Condition{{Type: v1.ConditionReady, Reason: v1.ReasonRejected}}
			},
		}
		shapes := rapid.SliceOfN(rapid.SliceOfN(rapid.IntRange(0, len(edits)-1), 0, 3), 2, 5).Draw(t, "shapes")
		shaped := func(binding *v1.UserRoleBinding) *v1.UserRoleBinding {
			for _, edit := range rapid.SampledFrom(shapes).Draw(t, "shape") {
				edits[edit](binding)
			}
			return binding
		}
		var plain []*v1.UserRoleBinding
		for i := range 40 {
			// The order of the names is not that of age.
			binding := s.binding(fmt.Sprint("binding-", i*7%40), "jane", roles[0])
			plain = append(plain, binding.DeepCopy())
			shaped(binding)
		}
		in := s.input()
		index, reference := in.Cluster.(*plan.Index), in
		reference.Cluster = everyCompetitor{index}

		for range 2 {
			for _, object := range index.Find(v1.KindUserRoleBinding, plan.UsernameKey("jane")) {
				got, gotObject := in.Decide(object)
				want, wantObject := reference.Decide(object)
				if want.Reason == v1.ReasonProgressing || want.Reason == v1.ReasonRevocationHeld {
					// Any of several duplicates may be the one that is waited for.
					got.Message, want.Message = anyName.ReplaceAllString(got.Message, ""), anyName.ReplaceAllString(want.Message, "")
				}
				gomega.NewWithT(t).Expect([]any{got, gotObject}).To(gomega.Equal([]any{want, wantObject}))
			}
			for binding := range slices.Values(plain[:rapid.IntRange(0, len(plain)).Draw(t, "changed")]) {
				if rapid.Bool().Draw(t, "removed") {
					index.Remove(plan.KeyOf(binding))
				} else {
					index.Put(shaped(binding.DeepCopy()))
				}
			}
		}
	})
}
