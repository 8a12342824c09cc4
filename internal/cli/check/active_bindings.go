package check

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// precedence is higher for a binding that overrides another of its namespace: by priority, or else by being temporary.
type precedence int64

func precedenceOf(binding *v1.UserRoleBinding) precedence {
	if binding.Spec.ExpiresAt != nil {
		return 2*precedence(binding.Spec.Priority) + 1
	}
	return 2 * precedence(binding.Spec.Priority)
}

// variant is what decides whether an active binding is in conflict. Bindings of one variant win or lose together.
type variant struct {
	precedence precedence
	namespace  string
	connection v1.ConnectionReference
	user       plan.Key
	role       v1.RoleReference
	scopes     string
	management v1.Management
	// breaksRule and mayBreakRule are about the connection's grantRules.
	breaksRule, mayBreakRule bool
}

// activeBindings are those of one person's bindings that are in force at one time.
type activeBindings struct {
	admission plan.Admission
	variantOf map[*v1.UserRoleBinding]variant
	// byVariant has the bindings in the order of their start. Those that have left stay until they are first.
	byVariant map[variant][]*v1.UserRoleBinding
	// inNamespace and withPrecedence count variants.
	inNamespace    map[string]int
	withPrecedence map[precedence]int
}

func newActiveBindings(admission plan.Admission) *activeBindings {
	return &activeBindings{
		admission: admission, variantOf: map[*v1.UserRoleBinding]variant{}, byVariant: map[variant][]*v1.UserRoleBinding{},
		inNamespace: map[string]int{}, withPrecedence: map[precedence]int{},
	}
}

// update takes bindings that may start or end at that time, and reports whether a variant has come or gone.
func (a *activeBindings) update(bindings []*v1.UserRoleBinding, at time.Time) (changed bool) {
	for _, binding := range bindings {
		if plan.PhaseOf(binding, at) == plan.BindingActive {
			changed = a.add(binding) || changed
		} else {
			changed = a.remove(binding) || changed
		}
	}
	return changed
}

// add reports whether the binding is the first of its variant.
func (a *activeBindings) add(binding *v1.UserRoleBinding) bool {
	spec, rules := &binding.Spec, a.admission.CheckGrantRules(binding)
	v := variant{
		precedence: precedenceOf(binding), namespace: binding.Namespace, connection: spec.ConnectionRef,
		user: plan.SelectorKey(spec.User), role: spec.RoleRef, scopes: fmt.Sprintf("%#v", spec.Scopes), management: spec.Management,
		breaksRule: len(rules.Errors) > 0, mayBreakRule: len(rules.Warnings) > 0,
	}
	a.variantOf[binding], a.byVariant[v] = v, append(a.byVariant[v], binding)
	if len(a.byVariant[v]) > 1 {
		return false
	}
	a.inNamespace[v.namespace]++
	a.withPrecedence[v.precedence]++
	return true
}

// remove reports whether the binding was the last of its variant.
func (a *activeBindings) remove(binding *v1.UserRoleBinding) bool {
	v, present := a.variantOf[binding]
	if !present {
		return false
	}
	delete(a.variantOf, binding)
	if next := slices.IndexFunc(a.byVariant[v], a.has); next >= 0 {
		a.byVariant[v] = a.byVariant[v][next:]
		return false
	}
	delete(a.byVariant, v)
	countDown(a.inNamespace, v.namespace)
	countDown(a.withPrecedence, v.precedence)
	return true
}

func (a *activeBindings) has(binding *v1.UserRoleBinding) bool {
	_, present := a.variantOf[binding]
	return present
}

func countDown[K comparable](counts map[K]int, key K) {
	if counts[key]--; counts[key] == 0 {
		delete(counts, key)
	}
}

// removeVariantOf returns the bindings that it removes.
func (a *activeBindings) removeVariantOf(binding *v1.UserRoleBinding) (removed []*v1.UserRoleBinding) {
	for _, alike := range a.byVariant[a.variantOf[binding]] {
		if a.has(alike) {
			a.remove(alike)
			removed = append(removed, alike)
		}
	}
	return removed
}

// mayConflict spares a dry run for the usual shift, which overrides a standing binding or follows another shift.
func (a *activeBindings) mayConflict() bool {
	return len(a.inNamespace) > 1 || len(a.byVariant) > len(a.withPrecedence)
}

// oldestOfEachVariant puts the bindings that can override others first.
func (a *activeBindings) oldestOfEachVariant() (oldest []*v1.UserRoleBinding) {
	for _, bindings := range a.byVariant {
		oldest = append(oldest, bindings[0])
	}
	slices.SortFunc(oldest, func(a, b *v1.UserRoleBinding) int {
		return cmp.Or(cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(precedenceOf(b), precedenceOf(a)),
			a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
	})
	return oldest
}
