package engine

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// Bounds of a parent's status.
const (
	maxNotReady     = 20
	maxChildMessage = 512
	maxMemberName   = 320
)

// parentFacts are what parentReadyRules go by.
type parentFacts struct {
	parent   *plan.Parent
	children plan.Children
	// notReady has the most serious first.
	notReady []childFacts
	// unready and skipped are names of members, or of connections for an OrgRoleSet. A member is skipped only
	// if that is so on every connection.
	unready, skipped []string
	// cannotStart are the members whose scheduled binding already reports that its grant will fail.
	cannotStart []string
	// working says that a child is Progressing.
	working, pastExpiry bool
	now                 time.Time
	// nextPhaseChange is the next start or expiry of a child; zero for none.
	nextPhaseChange time.Time
	// reconciled says that every child has answered the parent's reconcile-at annotation.
	reconciled bool
}

type childFacts struct {
	*plan.Child
	ready plan.Condition
}

// subject is what the child is for.
func (c childFacts) subject() string {
	if c.Member == "" {
		return c.Connection.Name
	}
	return c.Member.Value()
}

func gatherParentFacts(parent *plan.Parent, children plan.Children, writes map[string]childWrite, now time.Time) *parentFacts {
	f := &parentFacts{parent: parent, children: children, now: now, reconciled: true, pastExpiry: !parent.ExpiresAt().IsZero() && !now.Before(parent.ExpiresAt())}
	reconcileAt, skips := reconcileAtOf(parent.Object), map[plan.Key][]plan.ConnectionKey{}
	var lastUnready childFacts
	for i := range children.All {
		child := childFacts{Child: &children.All[i]}
		child.ready = f.childReady(child.Child, writes[child.Name].failure)
		if next := plan.NextPhaseChange(child.Existing, now); !next.IsZero() && (f.nextPhaseChange.IsZero() || next.Before(f.nextPhaseChange)) {
			f.nextPhaseChange = next
		}
		f.working = f.working || child.ready.Reason == v1.ReasonProgressing
		if child.Existing != nil && child.Refusal.Reason == "" && !child.Unwanted && child.Existing.Progress().LastHandledReconcileAt != reconcileAt {
			f.reconciled = reconcileAt == ""
		}
		switch {
		case child.ready.Reason == v1.ReasonSkipped:
			if slices.Contains(skips[child.Member], child.Connection) {
				continue
			}
			if skips[child.Member] = append(skips[child.Member], child.Connection); len(skips[child.Member]) == children.Connections {
				f.skipped = append(f.skipped, child.subject())
			}
		case plan.StartProblem(child.Existing, child.ready) != "":
			f.cannotStart = append(f.cannotStart, child.subject())
		case !child.ready.Ready():
			// A member's children are next to each other.
			if f.notReady = append(f.notReady, child); !child.Unwanted && (child.Member == "" || lastUnready.Child == nil || lastUnready.Member != child.Member) {
				f.unready, lastUnready = append(f.unready, child.subject()), child
			}
		}
	}
	slices.SortStableFunc(f.notReady, func(a, b childFacts) int { return cmp.Compare(severity(b.ready), severity(a.ready)) })
	return f
}

// severity orders what is not Ready: what needs a person, what may pass by itself, and work in progress.
func severity(ready plan.Condition) int {
	switch {
	case needsPerson(ready):
		return 2
	case ready.Reason != v1.ReasonProgressing:
		return 1
	default:
		return 0
	}
}

// childReady is the child's own Ready condition only if the child is what the parent wants now.
func (f *parentFacts) childReady(child *plan.Child, failure plan.Condition) plan.Condition {
	progressing := func(message string) plan.Condition {
		return plan.Condition{Reason: v1.ReasonProgressing, Message: message}
	}
	if problem := cmp.Or(child.Refusal, failure); problem.Reason != "" {
		return problem
	}
	if child.Existing == nil {
		return progressing("the object is being created")
	}
	own := plan.CurrentReady(child.Existing, f.now)
	binding, isBinding := child.Existing.(*v1.UserRoleBinding)
	expiryNotYetReported := isBinding && own.Ready() && plan.PhaseOf(binding, f.now).PastExpiry() != (own.Reason == v1.ReasonExpired)
	switch {
	case child.Action == plan.UpdateChild:
		return progressing("the object is being updated")
	case child.Unwanted && (child.Action == plan.DeleteChild || !own.NotReady()):
		return progressing("the object is being deleted")
	case own.Reason == "", own.Reason == v1.ReasonSkipped && !f.parent.SkipsMissingUsers(), expiryNotYetReported:
		return readingBackend
	default:
		return own
	}
}

// parentReadyRules decide the Ready condition of a parent, as readyRules do for a managed object.
var parentReadyRules = []rule[*parentFacts]{
	{"ChildrenUnknown", childrenUnknown},
	{"ChildNotReady", childNotReady},
	{"AwaitingLastChild", func(f *parentFacts) (plan.Condition, bool) {
		return plan.Condition{Reason: v1.ReasonProgressing, Message: "waiting for a child that was just created"}, f.parent.Deleted()
	}},
	{"NothingSelected", func(f *parentFacts) (plan.Condition, bool) {
		return f.parent.NothingSelected(), f.children.Connections == 0
	}},
	{"ChildrenReady", childrenReady},
}

func childrenUnknown(f *parentFacts) (plan.Condition, bool) {
	problem := f.children.Problem
	problem.Message += "; until then no member is added or removed, and edits of this object are not applied"
	return problem, problem.Reason != ""
}

// childNotReady takes the reason of the worst child, and names the others.
func childNotReady(f *parentFacts) (plan.Condition, bool) {
	if len(f.notReady) == 0 {
		return plan.Condition{}, false
	}
	var ending, parts []string
	for _, child := range f.notReady {
		if child.Unwanted {
			ending = append(ending, child.subject())
		}
	}
	if ending = distinct(ending); len(ending) > 0 {
		parts = append(parts, "not yet removed: "+plan.QuoteNames(ending))
	}
	if len(f.unready) > 0 {
		parts = append(parts, "not ready: "+plan.QuoteNames(f.unready))
	}
	worst := f.notReady[0]
	where := fmt.Sprintf("on %q", worst.Connection.Name)
	if worst.Member != "" {
		where = fmt.Sprintf("for %q %s", worst.subject(), where)
	}
	return plan.Condition{Reason: worst.ready.Reason, Message: strings.Join(parts, "; ") + "; " + where + ": " + worst.ready.Message}, true
}

func childrenReady(f *parentFacts) (plan.Condition, bool) {
	ready := plan.Condition{Reason: v1.ReasonSynced, Message: "the role is ready on every connection"}
	if f.parent.Key.Kind == v1.KindGroupRoleBinding {
		var warning string
		if len(f.cannotStart) > 0 {
			warning = "; as things stand, access will fail to start for " + plan.QuoteNames(distinct(f.cannotStart)) + "; see their bindings' status"
		}
		switch ready.Message = "every member's binding is ready" + warning; {
		case f.pastExpiry:
			return plan.Condition{
				Reason: v1.ReasonExpired, Message: "the binding expired at " + plan.Timestamp(f.parent.ExpiresAt()) + " and grants nothing",
			}, true
		case f.now.Before(f.parent.NotBefore()):
			return plan.Condition{
				Reason: v1.ReasonScheduled, Message: "the binding starts at " + plan.Timestamp(f.parent.NotBefore()) + " and grants nothing until then" + warning,
			}, true
		case f.children.Members == 0:
			ready.Message = "the group has no members"
		case len(f.skipped) > 0:
			ready.Message += "; skipped, because they have no account on any connection: " + plan.QuoteNames(f.skipped)
		}
	}
	if f.parent.Observe {
		ready.Reason = v1.ReasonObserved
	}
	return ready, true
}

// withStatus returns a shallow copy of the parent with all of its status but the conditions.
func (f *parentFacts) withStatus(ready plan.Condition) (object plan.Object) {
	var problems []v1.ChildProblem
	for _, child := range firstN(f.notReady, maxNotReady) {
		problems = append(problems, v1.ChildProblem{
			Name: child.Name, Member: plan.Clip(child.Member.Value(), maxMemberName), Connection: child.Connection.Name,
			Reason: child.ready.Reason, Message: plan.Clip(child.ready.Message, maxChildMessage),
		})
	}
	known := func(number int) *int32 {
		if f.children.Problem.Reason != "" {
			return nil
		}
		return new(plan.Int32(number))
	}
	switch saved := f.parent.Object.(type) {
	case *v1.GroupRoleBinding:
		binding := *saved
		binding.Status = v1.GroupRoleBindingStatus{
			Progress: saved.Status.Progress, Members: known(f.children.Members), Connections: known(f.children.Connections),
			Ready: known(0), Skipped: known(len(f.skipped)), NotReady: problems,
		}
		if f.children.Connections > 0 {
			binding.Status.Ready = known(max(f.children.Members-len(f.unready)-len(f.skipped), 0))
		}
		if ready.Reason == v1.ReasonExpired && !f.parent.Observe || f.parent.ExpiryConfirmed() {
			binding.Status.ExpiredAt = new(metav1.NewTime(f.parent.ExpiresAt()))
		}
		object = &binding
	case *v1.OrgRoleSet:
		set := *saved
		set.Status = v1.OrgRoleSetStatus{
			Progress: saved.Status.Progress, Connections: known(f.children.Connections), Ready: known(f.children.Connections - len(f.unready)), NotReady: problems,
		}
		object = &set
	}
	if f.reconciled {
		object.Progress().LastHandledReconcileAt = reconcileAtOf(object)
	}
	return object
}
