package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/rolesync/rolesync/test/local"
)

// demo has a stack of its own, so that it neither depends on nor disturbs what `make up` runs.
func demo(ctx context.Context) (err error) {
	dir, err := os.MkdirTemp("bin", "demo-")
	if err != nil {
		return err
	}
	stack, err := local.New(dir, local.WithManager(managerBinary))
	if err != nil {
		return err
	}
	defer func() {
		const keptLog = "bin/demo-manager.log"
		if err != nil && os.Rename(stack.ManagerLog(), keptLog) == nil {
			err = fmt.Errorf("%w\nThe manager's log is in %s", err, keptLog)
		}
		err = errors.Join(err, stack.Down())
	}()
	if err := start(ctx, stack); err != nil {
		return err
	}

	t := &tour{ctx: ctx, stack: stack}
	for _, stop := range []func(*tour){grant, review, repairDrift, refuseBuiltIn, grantForAWhile, lookBack, deleteInUse, staffTeam} {
		stop(t)
	}
	t.say("That is the tour. `make up` starts the same for you to try.")
	return t.err
}

const (
	jane            = "jane.doe"
	role            = "support_staff"
	roleObject      = "orgrole/support-staff"
	standingBinding = "userrolebinding/jane-support"
	onCallBinding   = "userrolebinding/jane-on-call"
)

func grant(t *tour) {
	t.heading("Grant a role")
	t.say("The samples are a connection to a stand-in for OpusDNS, a custom role, and a binding for Jane.")
	t.kubectl("apply", "-k", "config/samples")
	t.awaitReason(roleObject, "Synced")
	t.awaitReason(standingBinding, "Synced")
	t.awaitObject(roleObject, "jsonpath={.status.holders}=1")
	t.kubectl("get", "orgroles")
	t.kubectl("get", "userrolebindings")
	t.say("The backend has the role, and Jane holds it.")
	t.awaitBackend(janeHolds(role), grants(role, "dns:manage", "domains:read"))
	t.sandbox("show")
}

const proposal = `apiVersion: rolesync.dev/v1
kind: OrgRole
metadata: {name: support-staff}
spec:
  displayName: Support Staff
  description: Reads domains and manages DNS.
  permissions: [dns:manage, dns:delete]
`

func review(t *tour) {
	t.heading("Review a change")
	t.say("Someone proposes other permissions for the role. The plugin shows what that means for each person, and writes nothing.")
	t.plan(proposal, jane+": keeps "+role)
	t.awaitBackend(janeHolds(role), grants(role, "dns:manage", "domains:read"))
}

func repairDrift(t *tour) {
	t.heading("Undo hand edits")
	t.say("At the vendor's dashboard, someone widens the role and gives Jane another.")
	t.sandbox("put-role", role, "billing:manage", "dns:manage", "domains:read")
	t.sandbox("grant", jane, "billing_manager")
	t.say("Rolesync finds both at its next look, and puts them back.")
	t.awaitBackend(janeHolds(role), grants(role, "dns:manage", "domains:read"))
	t.sandbox("show")
}

const builtInEdit = `apiVersion: rolesync.dev/v1
kind: OrgRole
metadata: {name: dns-manager}
spec:
  permissions: [dns:manage, billing:manage]
`

func refuseBuiltIn(t *tour) {
	t.heading("Leave built-in roles alone")
	t.say("A role that would overwrite one of the vendor's own is refused when it is applied.")
	t.applyRefused(builtInEdit, "built-in")
}

const onCall = `apiVersion: rolesync.dev/v1
kind: UserRoleBinding
metadata: {name: jane-on-call}
spec:
  user: {username: jane.doe}
  roleRef: {kind: BuiltInRole, name: domain_manager}
  expiresAt: %q
  reason: INC-42
`

// The expiry is brought forward only once the grant has been seen, so that a slow machine cannot miss it.
func grantForAWhile(t *tour) {
	t.heading("Grant access for a while")
	t.say("Jane is on call for an hour. A binding that expires outranks her standing one.")
	t.apply(fmt.Sprintf(onCall, fromNow(time.Hour)))
	t.awaitReason(onCallBinding, "Synced")
	t.awaitReason(standingBinding, "Overridden")
	t.awaitBackend(janeHolds("domain_manager"))
	t.kubectl("get", "userrolebindings")
	t.say("Cut the hour to three seconds. When they have passed, she has her standing role again.")
	t.kubectl("patch", onCallBinding, "--type=merge", "-p", fmt.Sprintf(`{"spec":{"expiresAt":%q}}`, fromNow(3*time.Second)))
	t.awaitReason(onCallBinding, "Expired")
	t.awaitReason(standingBinding, "Synced")
	t.awaitBackend(janeHolds(role))
	t.kubectl("get", "userrolebindings")
}

func lookBack(t *tour) {
	t.heading("Look back")
	t.say("Each of those changes is on record, with its cause.")
	t.history("Expired", "HandEdit", "DriftRepaired", "INC-42")
}

func deleteInUse(t *tour) {
	t.heading("Delete a role that is in use")
	t.say("A deleted role stays for as long as anyone holds it, and says who does.")
	t.kubectl("delete", roleObject, "--wait=false")
	t.awaitReason(roleObject, "RoleInUse")
	t.awaitBackend(janeHolds(role))
	t.kubectl("get", "orgroles", "-o", "wide")
	t.say("Deleting Jane's binding revokes her access, and then the role goes by itself.")
	t.kubectl("delete", standingBinding)
	t.awaitObject(roleObject, "delete")
	t.awaitBackend(janeHolds(), lacks(role))
	t.kubectl("get", "orgroles")
	t.sandbox("show")
}

const (
	teamBinding = "grouprolebinding/on-call"
	teamRole    = "on_call"
)

func staffTeam(t *tour) {
	customers := []string{"acme", "globex", "initech"}
	everywhere := func(holders ...string) {
		for _, customer := range customers {
			t.awaitOrganization(customer, heldBy(teamRole, holders...))
		}
	}
	t.heading("Staff a team in many organizations")
	t.say("A reseller has three customers, and the same four people are on call for each.")
	for _, customer := range customers {
		t.sandbox("add-org", customer, "ana", "ben", "cleo", "dan")
	}
	t.say("Beside the connections, five objects say it all: three roles, the group, and its binding.")
	t.kubectl("apply", "-k", "config/samples/teams")
	everywhere("ana", "ben", "cleo", "dan")
	for _, object := range []string{"orgroleset/help-desk", "orgroleset/accounting", "orgroleset/on-call", teamBinding} {
		t.awaitReason(object, "Synced")
	}
	t.kubectl("get", "orgrolesets,orggroups,grouprolebindings")
	t.say("Dan leaves the team. One edit ends his access in every organization.")
	t.kubectl("patch", "orggroup/on-call", "--type=json", "-p", `[{"op":"remove","path":"/spec/members/3"}]`)
	everywhere("ana", "ben", "cleo")
	t.sandbox("show", "--org", "globex")
}

func fromNow(d time.Duration) string {
	return time.Now().Add(d).UTC().Format(time.RFC3339)
}
