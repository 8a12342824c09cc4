// Package controller connects the engine to the cluster and to the backends. Every reconcile is
// fetch, decide, save, submit; it makes no decision of its own, and never waits for a backend.
//
//	operator.go     Setup, and the list of managed kinds
//	orgrole.go, userrolebinding.go, orguser.go
//	                what is particular to one kind, and its RBAC
//	reconciler.go   Reconcile for those kinds; job.go submits their jobs
//	connection.go   Reconcile for both kinds of connection; connection_settings.go reads the Secret
//	notifications.go
//	                reads the receivers' Secrets for each connection's notifier
//	block.go        Reconcile for both kinds of block
//	parent.go       Reconcile for GroupRoleBindings and OrgRoleSets; orggroup.go has that of OrgGroups
//	cache*.go       informer events into the index; transform.go keeps cached objects small
//	tracker/        which object read which key, and so is enqueued when it changes
//	status.go       saves status and finalizers
//	uninstall.go    tells the deletion of a CRD from the deletion of an object
//	audit.go, events.go, metrics.go
//	                what is reported beside status
//
// To add a managed kind, give it rules in plan.Kinds, a file here, and a line in managedKinds.
package controller
