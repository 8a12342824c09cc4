package controller

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/rolesync/rolesync/internal/plan"
)

var eventReasons = map[plan.Action]string{
	plan.CreateRole: "RoleCreated", plan.UpdateRole: "RoleUpdated", plan.DeleteRole: "RoleDeleted",
	plan.Grant: "Granted", plan.Revoke: "Revoked",
	plan.CreateAccount: "AccountCreated", plan.UpdateAccount: "AccountUpdated", plan.DeleteAccount: "AccountDeleted",
}

// announce gives a change that the backend has shown one Event and one log line.
func (o *operator) announce(ctx context.Context, object dependant, step *plan.Step, survivors []string) {
	user := cmp.Or(step.User.Label(), step.Account.Username)
	log.FromContext(ctx).Info("access changed",
		"action", step.Action, "user", user, "role", step.Role.Name, "before", step.Before, "after", step.After,
		"object", kindOf(object)+" "+strings.TrimPrefix(client.ObjectKeyFromObject(object).String(), "/"), "accessRemainsThrough", survivors)

	o.events.record(object, event{
		severity: corev1.EventTypeNormal, reason: eventReasons[step.Action], action: string(step.Action),
		note: fmt.Sprintf("%s: before, %s; after, %s", step, step.Before, step.After),
	})
	if len(survivors) > 0 {
		o.events.record(object, event{
			severity: corev1.EventTypeWarning, reason: "AccessRemains", action: string(step.Action),
			note: fmt.Sprintf("%q keeps the access of role %q through %s", user, step.Role.Name, strings.Join(survivors, " and ")),
		})
	}
}
