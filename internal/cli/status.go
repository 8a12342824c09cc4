package cli

import (
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// overview is what status shows.
type overview struct {
	Connections []connectionState `json:"connections"`
	Objects     int               `json:"objects"`
	NotReady    []objectState     `json:"notReady"`
	// Warnings are about what Ready does not show.
	Warnings []string `json:"warnings,omitempty"`
}

type objectState struct {
	Object  string                 `json:"object"`
	Ready   metav1.ConditionStatus `json:"ready"`
	Reason  string                 `json:"reason"`
	Message string                 `json:"message"`
	// Parent is set for a child.
	Parent string `json:"parent,omitempty"`
	// Children is a parent's status.notReady.
	Children []v1.ChildProblem `json:"children,omitempty"`
}

type connectionState struct {
	objectState
	Backend v1.Backend `json:"backend"`
	// Mode is Manage, Observe or Paused.
	Mode string `json:"mode"`
	// The counts are absent until the organization has been read.
	Users           *int32 `json:"users,omitempty"`
	UnmanagedGrants *int32 `json:"unmanagedGrants,omitempty"`
	// Failing are the conditions that are True and do not affect Ready.
	Failing []metav1.Condition `json:"failing,omitempty"`
}

func (a *app) statusCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "status",
		Short: "Show each connection, and every object that is not Ready, with its fix",
		Args:  exactArgs(),
	}
	output := addOutput(command, formatTable, formatJSON)
	allNamespaces := command.Flags().BoolP("all-namespaces", "A", false, "Show the objects of every namespace")
	command.RunE = func(command *cobra.Command, _ []string) error {
		server, err := a.apiServer()
		if err != nil {
			return err
		}
		namespace := server.namespace
		if *allNamespaces {
			namespace = metav1.NamespaceAll
		}
		objects, err := server.objects(command.Context(), namespace)
		if err != nil {
			return err
		}
		if output.format == formatJSON {
			return text.WriteJSON(a.Out, a.overviewOf(objects))
		}
		a.overviewOf(objects).show(a.stdout)
		return nil
	}
	return command
}

func (a *app) overviewOf(objects []plan.Object) overview {
	o := overview{Connections: []connectionState{}, Objects: len(objects), NotReady: []objectState{}}
	dryrun.Sort(objects)
	for _, object := range objects {
		state := stateOf(object, a.now)
		if state.Ready != metav1.ConditionTrue {
			o.NotReady = append(o.NotReady, state)
		}
		if obstacle := plan.StartProblem(object, plan.CurrentReady(object, a.now)); obstacle != "" {
			o.Warnings = append(o.Warnings, state.Object+": is scheduled, but as things stand it will fail, because "+obstacle)
		}
		if connection := plan.NewConnection(object, a.Drivers); connection != nil {
			o.Connections = append(o.Connections, connectionStateOf(connection, state))
			for _, failure := range failuresOf(connection) {
				o.Warnings = append(o.Warnings, state.Object+": "+failure.Type+": "+failure.Message)
			}
			for _, blocked := range connection.Status.BlockedUsers {
				if blocked.State == v1.BlockNotFound {
					o.warnOfTypo(state.Object, strconv.Quote(blocked.User)+" in blockedUsers")
				}
			}
		}
		if block := plan.NewBlock(object); block != nil && state.Ready == metav1.ConditionTrue {
			for _, name := range block.Unmatched(block.Status.Accounts) {
				o.warnOfTypo(state.Object, name)
			}
		}
	}
	return o
}

func (o *overview) warnOfTypo(object, name string) {
	o.Warnings = append(o.Warnings, object+": "+name+" has never matched an account, so it blocks nobody; check the spelling")
}

// stateOf ignores a Ready condition that is about an earlier generation, or about the time before a start.
func stateOf(object plan.Object, now time.Time) objectState {
	state := objectState{
		Object: plan.KeyOf(object).String(), Ready: metav1.ConditionUnknown, Reason: v1.ReasonProgressing,
		Message: "the operator has not reported on this spec; if that lasts, check that it runs and watches the namespace",
	}
	if parent, isChild := plan.ParentOf(object); isChild {
		state.Parent = parent.String()
	}
	if plan.CurrentReady(object, now).Reason != "" {
		state.Children = childProblems(object)
		ready := meta.FindStatusCondition(object.Progress().Conditions, v1.ConditionReady)
		state.Ready, state.Reason, state.Message = ready.Status, ready.Reason, ready.Message
	} else if plan.ReadyOf(object).Reason == v1.ReasonScheduled {
		state.Message = "its notBefore has passed, and the operator has not reported since; if that lasts, check that it runs"
	}
	return state
}

func failuresOf(connection *plan.Connection) []metav1.Condition {
	return slices.DeleteFunc(slices.Clone(connection.Status.Conditions), func(condition metav1.Condition) bool {
		return condition.Status != metav1.ConditionTrue || condition.Type != v1.ConditionHistoryFailing && condition.Type != v1.ConditionNotificationsFailing
	})
}

func connectionStateOf(connection *plan.Connection, own objectState) connectionState {
	state := connectionState{objectState: own, Backend: connection.Settings.Backend, Mode: string(connection.Settings.Management)}
	if state.Failing = failuresOf(connection); connection.Paused() {
		state.Mode = v1.ReasonPaused
	}
	if counts := connection.Status.Counts; counts != nil {
		state.Users = &counts.Users
	}
	if unmanaged := connection.Status.UnmanagedGrants; unmanaged != nil {
		state.UnmanagedGrants = &unmanaged.Total
	}
	return state
}
