package controller

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/controller"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

var eventReasons = map[plan.Action]string{
	plan.CreateRole: "RoleCreated", plan.UpdateRole: "RoleUpdated", plan.DeleteRole: "RoleDeleted",
	plan.Grant: "Granted", plan.Revoke: "Revoked", plan.AddScope: "ScopeAdded", plan.RemoveScope: "ScopeRemoved",
	plan.CreateAccount: "AccountCreated", plan.UpdateAccount: "AccountUpdated", plan.DeleteAccount: "AccountDeleted",
}

// eventSubject is the object that an Event or a change of access is attributed to.
type eventSubject struct {
	key plan.ObjectKey
	uid types.UID
	// reconcileID ties the audit line to the other log lines of the reconcile that asked for the write.
	reconcileID types.UID
	// connection is set for a block, which acts through many.
	connection string
}

func eventSubjectOf(ctx context.Context, object plan.Object) eventSubject {
	return eventSubject{key: plan.KeyOf(object), uid: object.GetUID(), reconcileID: controller.ReconcileIDFromContext(ctx)}
}

// announce gives a change that a read has confirmed one Event and one log line.
func (o *operator) announce(by eventSubject, change org.Change) {
	step := change.Step
	user := cmp.Or(step.User.Label(), step.Account.Username)
	log, where := o.log, ""
	if by.connection != "" {
		log, where = log.WithValues(connectionLabel, by.connection), " on connection "+by.connection
	}
	if step.Scope != "" {
		log = log.WithValues("scope", step.Scope)
	}
	log.Info("access changed",
		"controller", controllerName(by.key.Kind), "namespace", by.key.Namespace, "name", by.key.Name, "reconcileID", by.reconcileID,
		"action", step.Action, "user", user, "role", step.Role.Name, "before", step.Before, "after", step.After,
		"object", by.key.String(), "accessRemainsThrough", change.RemainingAccess, "cause", step.Attribution.Cause, "reason", step.Attribution.Reason)

	o.events.record(by, event{
		severity: corev1.EventTypeNormal, reason: eventReasons[step.Action], action: string(step.Action),
		note: fmt.Sprintf("%s%s: before, %s; after, %s; %s", step, where, step.Before, step.After, describeCause(by, *step.Attribution)),
	})
	if len(change.RemainingAccess) > 0 {
		o.events.record(by, event{
			severity: corev1.EventTypeWarning, reason: "AccessRemains", action: string(step.Action),
			note: fmt.Sprintf("%q keeps the access of role %q through %s", user, step.Role.Name, strings.Join(change.RemainingAccess, " and ")),
		})
	}
}

func describeCause(by eventSubject, a plan.Attribution) string {
	words := "cause: " + string(a.Cause)
	if a.Object != by.key {
		words += " (" + a.Object.String() + ")"
	}
	if a.Reason != "" {
		words += fmt.Sprintf("; reason: %q", a.Reason)
	}
	return words
}

// announceExpiry gives a binding an Event of its own when its grant has ended, whichever binding made the write.
func (o *operator) announceExpiry(ctx context.Context, saved, decided plan.Object) {
	binding, is := saved.(*v1.UserRoleBinding)
	if !is || binding.Status.Claim.Organization == "" {
		return
	}
	ready := plan.ReadyOf(decided)
	if ended := decided.(*v1.UserRoleBinding).Status.UnextendedGrant.End; ended != nil && binding.Status.UnextendedGrant.End == nil {
		ready.Message = "the grant ended at " + plan.Timestamp(ended.Time) + ", because the connection's grantRules refuse to extend it"
	} else if ready.Reason != v1.ReasonExpired {
		return
	}
	by := eventSubjectOf(ctx, decided)
	o.events.record(by, event{
		severity: corev1.EventTypeNormal, reason: v1.ReasonExpired, action: "Expire",
		note: ready.Message + "; " + describeCause(by, plan.AttributeTo(o.index, binding, v1.CauseExpired)),
	})
}

// warnOfScopes tells of the scopes that a binding has left its user, if there are any.
func (o *operator) warnOfScopes(by eventSubject, remains string) {
	if remains == "" {
		return
	}
	o.log.Info("access remains",
		"controller", controllerName(by.key.Kind), "namespace", by.key.Namespace, "name", by.key.Name, "reconcileID", by.reconcileID,
		"object", by.key.String(), "remains", remains)
	o.events.record(by, event{severity: corev1.EventTypeWarning, reason: "AccessRemains", action: string(plan.Revoke), note: remains})
}
