package integration

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = It("The plugin prunes no child of the operator's, and plans what a group's edit takes from them", Label("cli"), func() {
	org, _ := cluster.NewOpusDNS()
	member := func(username string) v1.GroupMember {
		return v1.GroupMember{UserSelector: v1.UserSelector{Username: username}}
	}
	group := &v1.OrgGroup{ObjectMeta: org.Meta("sre"), Spec: v1.OrgGroupSpec{Members: []v1.GroupMember{member("jane.doe"), member("sam.lee")}}}
	set := &v1.OrgRoleSet{ObjectMeta: org.Meta("oncall"), Spec: v1.OrgRoleSetSpec{
		ConnectionSelector: &v1.ConnectionSelector{}, Template: v1.OrgRoleTemplate{Permissions: []string{"dns:read"}},
	}}
	binding := &v1.GroupRoleBinding{ObjectMeta: org.Meta("sre"), Spec: v1.GroupRoleBindingSpec{
		GroupRef: v1.GroupReference{Name: "sre"}, RoleRef: v1.GroupRoleReference{Kind: v1.KindOrgRoleSet, Name: "oncall"},
	}}
	smaller := group.DeepCopy()
	smaller.Spec.Members = smaller.Spec.Members[:1]
	inForce, withoutSam, withoutBinding := pluginInput(group, set, binding), pluginInput(smaller), pluginInput(group, set)
	org.Connect().Create(group, set, binding)
	org.AwaitSynced(set, binding)

	Expect(runPlugin(org, inForce, "plan", "-f", "-", "--prune")).To(Equal(pluginResult{Out: "No changes.\n"}))
	Expect(runPlugin(org, withoutSam, "plan", "-f", "-").Out).To(And(
		HavePrefix("People\n  sam.lee: oncall through group sre -> no role\n"), HaveSuffix("1 write, 0 people gain access, 1 person loses access, 0 refused.\n")))
	Expect(pluginPlan(org, withoutBinding, "--prune")).To(And(HaveField("People", HaveLen(2)), HaveField("Refused", BeEmpty())))
})
