package plan_test

import (
	"slices"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

var _ = Describe("Scopes", func() {
	const (
		team, zoneA, zoneB = "account:team", "zone:a.test", "zone:b.test"
		// Reader allows less than User, Wide more, and Other something else.
		user, reader, wide, other = "User", "Reader", "Wide", "Other"
	)
	var (
		s       *scene
		jane    *backend.User
		sweep   = plan.Target{Kind: plan.TargetScopes, Name: "id-jane"}
		refused = backend.Errorf(backend.Forbidden, "the page was refused")
	)
	BeforeEach(func() {
		s = sceneOn(v1.BackendPowerDNSAdmin)
		s.catalogue = nil
		s.scopes = []backend.Scope{{Name: team, Zones: []string{"team.test"}}, {Name: zoneA, Zones: []string{"a.test"}}, {Name: zoneB, Zones: []string{"b.test"}}}
		s.roles[user] = backend.Role{Name: user, BuiltIn: true, Permissions: []string{"records.forward.TXT:manage"}}
		for name, permissions := range map[string][]string{
			reader: {"records.forward.TXT:read"}, other: {"history:read"}, wide: {"history:read", "records.forward.TXT:manage"},
		} {
			s.roles[name] = backend.Role{Name: name, Mark: ourMark, Permissions: permissions}
			s.role(name, permissions...).Status.Claim = v1.Claim{Organization: organization, State: v1.ClaimHeld}
		}
		jane = s.user("jane", user)
	})

	holds := func(role string, scopes ...string) { jane.Roles, jane.Scopes = []string{role}, scopes }
	unscoped := func(name, role string) *v1.UserRoleBinding {
		binding := s.binding(name, "jane", role)
		if !s.roles[role].BuiltIn {
			binding.Spec.RoleRef.Kind = v1.RoleKindOrgRole
		}
		return binding
	}
	scoped := func(name, role string, scopes ...string) *v1.UserRoleBinding {
		binding := unscoped(name, role)
		binding.Spec.Scopes = append([]string{}, scopes...)
		return binding
	}
	// inPlace gives a binding the claim that it would have saved, with the brake's leave to end it.
	inPlace := func(binding *v1.UserRoleBinding) *v1.UserRoleBinding {
		claim := &claimed(binding).Status.Claim
		claim.ManagesScopes, claim.Scopes, claim.ExpiresAt = binding.Spec.Scopes != nil, binding.Spec.Scopes, binding.Spec.ExpiresAt
		claim.Revocation = v1.RevocationAllowed
		return binding
	}
	decide := func(binding *v1.UserRoleBinding) plan.Decision {
		decision, status := s.input().Binding(binding)
		binding.Status = status
		return decision
	}
	// carryOut makes a step's write, and says what that was.
	carryOut := func(step *plan.Step) string {
		switch step.Action {
		case plan.AddScope:
			jane.Scopes = slices.Sorted(slices.Values(append(jane.Scopes, step.Scope)))
			return "+" + step.Scope
		case plan.RemoveScope:
			jane.Scopes = plan.Without(jane.Scopes, []string{step.Scope})
			return "-" + step.Scope
		case plan.Grant:
			jane.Roles = []string{step.Role.Name}
		default:
			jane.Roles = []string{user}
		}
		return jane.Roles[0]
	}
	// run lets the bindings take turns, and returns the writes and then how each binding ends up.
	run := func(bindings ...*v1.UserRoleBinding) (trace []string) {
		ends := make([]string, len(bindings))
		for range 10 {
			for i, binding := range bindings {
				if ends[i] == "release" {
					continue
				}
				decision := decide(binding)
				if ends[i] = outcome(decision); decision.Step != nil {
					trace = append(trace, carryOut(decision.Step))
				} else if decision.Release {
					s.objects = slices.DeleteFunc(s.objects, func(object plan.ManagedObject) bool { return object == binding })
				}
			}
		}
		return append(trace, ends...)
	}

	DescribeTable("are brought into line in an order that never gives more than before or after",
		func(heldRole string, held []string, role string, wanted []string, trace ...string) {
			holds(heldRole, held...)
			binding := unscoped("jane", role)
			binding.Spec.Scopes = wanted
			Expect(run(binding)).To(Equal(trace))
		},
		Entry("omitted, they are left alone", user, []string{zoneA}, wide, nil, wide, "Synced"),
		Entry("an empty list removes all", user, []string{team, zoneA}, user, []string{}, "-"+team, "-"+zoneA, "Synced"),
		Entry("a wider role comes between removing and adding", reader, []string{zoneA}, wide, []string{zoneB}, "-"+zoneA, wide, "+"+zoneB, "Synced"),
		Entry("a narrower role comes first", wide, []string{zoneA}, reader, []string{zoneB}, reader, "-"+zoneA, "+"+zoneB, "Synced"),
		Entry("so does the end of a role that applies everywhere", "Operator", []string{zoneA}, user, []string{}, user, "-"+zoneA, "Synced"),
		Entry("spelling makes no difference", user, []string{team, zoneA}, user, []string{" Zone: A.Test. ", zoneA, "ACCOUNT:Team"}, "Synced"),
		Entry("an unknown scope holds up no other", user, nil, user, []string{"account:none", zoneA}, "+"+zoneA, "NotFound"),
	)

	It("are claimed before the first write, and shown once a sweep has read them", func() {
		holds(user, zoneB)
		binding := scoped("jane", user, "Zone:A.test.")
		Expect(decide(binding).RequiredReads).To(ContainElement(sweep))
		Expect(binding.Status.Claim).To(And(HaveField("ManagesScopes", true), HaveField("Scopes", []string{zoneA})))
		Expect(binding.Status.Scopes).To(Equal([]string{zoneB}))
	})

	It("cost no sweep while they are omitted", func() {
		Expect(decide(inPlace(unscoped("jane", user))).DependsOnScopes()).To(BeFalse())
	})

	It("are left alone once the field is dropped, also when the binding ends", func() {
		holds(user, zoneA)
		binding := inPlace(scoped("jane", user, zoneA))
		binding.Spec.Scopes = nil
		Expect(run(binding)).To(Equal([]string{"Synced"}))
		Expect(run(deleted(binding))).To(Equal([]string{"release"}))
	})

	It("choose none of two accounts that differ only in case", func() {
		s.scopes = append(s.scopes, backend.Scope{Name: "account:Team"})
		Expect(run(scoped("jane", user, team))).To(Equal([]string{"Conflict"}))
	})

	DescribeTable("get no write", func(arrange func(*v1.UserRoleBinding), reason string) {
		holds(user, zoneB)
		binding := inPlace(scoped("jane", user, zoneA))
		arrange(binding)
		Expect(run(binding)).To(Equal([]string{reason}))
	},
		Entry("while paused", func(b *v1.UserRoleBinding) { b.Spec.Suspend = true }, "Drifted"),
		Entry("while paused and deleted", func(b *v1.UserRoleBinding) { deleted(b).Spec.Suspend = true }, "NotRevoked"),
		Entry("while observed", func(b *v1.UserRoleBinding) { b.Spec.Management = v1.ManagementObserve }, "Drifted"),
		Entry("when orphaned", func(b *v1.UserRoleBinding) { deleted(b).Spec.DeletionPolicy = v1.DeletionPolicyOrphan }, "release"),
		Entry("for a protected user", func(*v1.UserRoleBinding) { s.connection.Spec.ProtectedUsers = []string{"jane"} }, "Protected"),
		Entry("for a blocked user", func(*v1.UserRoleBinding) { s.connection.Spec.BlockedUsers = []string{"jane"} }, "Blocked"),
		Entry("while the brake holds the deletion", func(b *v1.UserRoleBinding) { deleted(b).Status.Claim.Revocation = v1.RevocationHeld }, "RevocationHeld"),
		Entry("during the revocationDelay", func(b *v1.UserRoleBinding) {
			deleted(b).Status.Claim.Revocation = ""
			s.connection.Spec.RevocationDelay = &metav1.Duration{Duration: time.Minute}
		}, "Progressing"),
		Entry("from a binding that was paused before it ever set them", func(b *v1.UserRoleBinding) {
			b.Spec.Suspend, b.Status = true, v1.UserRoleBindingStatus{}
			decide(b)
			deleted(b).Spec.Suspend = false
		}, "release"),
	)

	It("count against the brake when they are all that a deletion takes away", func() {
		holds(user, zoneA)
		binding := deleted(inPlace(scoped("jane", user, zoneA)))
		binding.Status.Claim.Revocation = ""
		Expect(decide(binding).AskBrake).NotTo(BeNil())
	})

	DescribeTable("end with the binding", func(role string, end func(*v1.UserRoleBinding), trace ...string) {
		holds(role, zoneA, zoneB)
		binding := scoped("jane", role, zoneA)
		end(binding)
		Expect(run(inPlace(binding))).To(Equal(trace))
	},
		Entry("after a role that allows all that User does", wide, func(b *v1.UserRoleBinding) { deleted(b) }, user, "-"+zoneA, "-"+zoneB, "release"),
		Entry("before any other role", reader, func(b *v1.UserRoleBinding) { deleted(b) }, "-"+zoneA, "-"+zoneB, user, "release"),
		Entry("when it expires", reader, func(b *v1.UserRoleBinding) { expiring(b, -time.Second) }, "-"+zoneA, "-"+zoneB, user, "Expired"),
		Entry("and hold up no expiry if they cannot be removed", other, func(b *v1.UserRoleBinding) {
			expiring(b, -time.Second)
			s.scopeWriteFailed = true
		}, user, "-"+zoneA, "-"+zoneB, "Expired"),
	)

	It("are taken from the earlier user when the binding moves", func() {
		holds(user, zoneA)
		binding := inPlace(scoped("jane", user, zoneA))
		binding.Spec.User.Username = "nobody"
		Expect(run(binding)).To(Equal([]string{"-" + zoneA, "UserNotFound"}))
	})

	It("are removed only as listed by an expired binding that is new to the cluster", func() {
		holds(wide, zoneA, zoneB)
		Expect(run(expiring(scoped("jane", wide, zoneA), -time.Hour))).To(Equal([]string{user, "-" + zoneA, "Expired"}))
	})

	DescribeTable("are shared between two bindings", func(arrange func() (a, b *v1.UserRoleBinding), trace ...string) {
		holds(reader, zoneA)
		Expect(run(arrange())).To(Equal(trace))
	},
		Entry("not at all if they differ", func() (_, _ *v1.UserRoleBinding) {
			return scoped("older", reader, zoneB), inPlace(scoped("present", reader, zoneA))
		}, "Conflict", "Synced"),
		Entry("with the one that matches winning in a new cluster", func() (_, _ *v1.UserRoleBinding) {
			return scoped("older", reader, zoneB), scoped("matching", reader, zoneA)
		}, "Conflict", "Synced"),
		Entry("if one omits them", func() (_, _ *v1.UserRoleBinding) {
			return inPlace(unscoped("present", reader)), scoped("new", reader, zoneA, zoneB)
		}, "+"+zoneB, "Synced", "Synced"),
		Entry("with no gap in a rename", func() (_, _ *v1.UserRoleBinding) {
			return deleted(inPlace(scoped("old", reader, zoneA))), scoped("new", reader, zoneA)
		}, "release", "Synced"),
		Entry("with a temporary binding's in place of the standing one's", func() (_, _ *v1.UserRoleBinding) {
			return inPlace(scoped("standing", reader, zoneA)), expiring(scoped("temporary", reader, zoneB), time.Hour)
		}, "-"+zoneA, "+"+zoneB, "Overridden", "Synced"),
		Entry("with the standing one's for a temporary role that names none", func() (_, _ *v1.UserRoleBinding) {
			return expiring(unscoped("temporary", wide), time.Hour), inPlace(scoped("standing", reader, zoneA, zoneB))
		}, wide, "+"+zoneB, "Synced", "Overridden"),
		Entry("with those of a higher priority in place of a lower one's", func() (_, _ *v1.UserRoleBinding) {
			return inPlace(expiring(scoped("low", reader, zoneA), time.Hour)), ranked(scoped("high", reader, zoneB), 1)
		}, "-"+zoneA, "+"+zoneB, "Overridden", "Synced"),
		Entry("with a lower priority's for a role that names none", func() (_, _ *v1.UserRoleBinding) {
			return ranked(unscoped("high", wide), 1), inPlace(scoped("low", reader, zoneA, zoneB))
		}, wide, "+"+zoneB, "Synced", "Overridden"),
		Entry("and are not given to the earlier role of a higher priority whose new role is missing", func() (_, _ *v1.UserRoleBinding) {
			high := ranked(inPlace(scoped("high", reader, zoneA)), 1)
			high.Spec.RoleRef.Name = "absent"
			return high, inPlace(scoped("low", other, zoneB))
		}, "RoleNotReady", "Progressing"),
		Entry("and go back to the standing one's at the expiry", func() (_, _ *v1.UserRoleBinding) {
			return inPlace(scoped("standing", wide, zoneB)), inPlace(expiring(scoped("temporary", reader, zoneA), -time.Second))
		}, "-"+zoneA, wide, "+"+zoneB, "Synced", "Expired"),
		Entry("and are gone before a wider standing role that names none", func() (_, _ *v1.UserRoleBinding) {
			return inPlace(unscoped("standing", wide)), inPlace(expiring(scoped("temporary", reader, zoneA), -time.Second))
		}, "-"+zoneA, wide, "Synced", "Expired"),
		Entry("without a way past the brake", func() (_, _ *v1.UserRoleBinding) {
			held := deleted(inPlace(scoped("old", reader, zoneA)))
			held.Status.Claim.Revocation = v1.RevocationHeld
			return scoped("new", reader), held
		}, "RevocationHeld", "RevocationHeld"),
	)

	DescribeTable("that two equals dispute", func(highScopes []string, trace ...string) {
		holds(reader, zoneA)
		high := ranked(unscoped("high", reader), 1)
		high.Spec.Scopes = highScopes
		Expect(run(inPlace(scoped("present", reader, zoneA)), scoped("other", reader, zoneB), high)).To(Equal(trace))
	},
		Entry("are settled by a higher priority that sets them", []string{zoneA, zoneB}, "+"+zoneB, "Overridden", "Overridden", "Synced"),
		Entry("stay in dispute under one that omits them", nil, "Synced", "Conflict", "Synced"),
	)

	It("are those of the highest binding that sets them, under a role that names none", func() {
		holds(wide, zoneB)
		Expect(run(ranked(unscoped("high", wide), 2), ranked(scoped("middle", reader, zoneA), 1), scoped("low", wide, zoneB))).
			To(Equal([]string{"-" + zoneB, "+" + zoneA, "Synced", "Overridden", "Overridden"}))
	})

	Context("that a deleted binding did not manage", func() {
		It("are named in a warning, after a sweep that the revocation does not wait for", func() {
			holds(wide, team, zoneA)
			binding := deleted(inPlace(unscoped("jane", wide)))
			revocation := decide(binding)
			Expect(revocation.RequiredReads).To(BeEmpty())
			carryOut(revocation.Step)
			Expect(decide(binding)).To(And(HaveField("Release", true), HaveField("RequiredReads", ContainElement(sweep)),
				HaveField("AccessRemains", And(ContainSubstring(team), ContainSubstring("team.test"), ContainSubstring(zoneA)))))
		})

		It("keep a role in place that allows less in them than User", func() {
			holds(reader, team)
			binding := deleted(inPlace(unscoped("jane", reader)))
			Expect(decide(binding).Condition).To(And(HaveField("Reason", "NotRevoked"), HaveField("Message", ContainSubstring("team.test"))))
			holds(reader)
			Expect(decide(binding).RequiredReads).To(ContainElement(sweep))
			Expect(run(binding)).To(Equal([]string{user, "release"}))
		})

		DescribeTable("never let an expiry widen access behind a Ready status", func(role string, trace ...string) {
			holds(role, team)
			Expect(run(inPlace(expiring(unscoped("jane", role), -time.Second)))).To(Equal(trace))
		},
			Entry("a role that allows all that User does ends", wide, user, "Expired"),
			Entry("a role that allows something else ends, and the rest is said", other, user, "NotRevoked"),
			Entry("a role that only allows less stays", reader, "NotRevoked"),
		)

		It("keep such a role in place also when it is unmanaged", func() {
			s.connection.Spec.UnmanagedGrants = v1.UnmanagedGrantsRevoke
			holds(reader, team)
			Expect(s.input().RevokeUnmanaged(jane.ID, reader).Step).To(BeNil())
			holds(reader)
			Expect(s.input().RevokeUnmanaged(jane.ID, reader)).To(And(HaveField("Step", Not(BeNil())), HaveField("RequiredReads", ContainElement(sweep))))
		})
	})

	DescribeTable("that cannot be read are not taken for none", func(heldRole string, binding func() *v1.UserRoleBinding, trace ...string) {
		s.scopeFailure = refused
		holds(heldRole)
		Expect(run(binding())).To(Equal(trace))
	},
		Entry("by an active binding", user, func() *v1.UserRoleBinding { return scoped("jane", user) }, "BackendUnavailable"),
		Entry("before a wider role", reader, func() *v1.UserRoleBinding { return scoped("jane", wide) }, "BackendUnavailable"),
		Entry("after a narrower role", wide, func() *v1.UserRoleBinding { return scoped("jane", reader) }, reader, "BackendUnavailable"),
		Entry("by a binding that set them", wide, func() *v1.UserRoleBinding { return deleted(inPlace(scoped("jane", wide))) }, user, "NotRevoked"),
		Entry("where User allows something more", other, func() *v1.UserRoleBinding { return deleted(inPlace(unscoped("jane", other))) }, user, "NotRevoked"),
		Entry("where revoking would only give more", reader, func() *v1.UserRoleBinding { return deleted(inPlace(unscoped("jane", reader))) }, "NotRevoked"),
	)

	It("that cannot be read are a warning from a binding that never set them", func() {
		s.scopeFailure = refused
		Expect(decide(deleted(inPlace(unscoped("jane", wide))))).To(And(HaveField("Release", true), HaveField("AccessRemains", ContainSubstring(refused.Message))))
	})

	Context("of a blocked user", func() {
		block := func() (trace []string, end plan.Decision) {
			s.connection.Spec.BlockedUsers = []string{"jane"}
			for end = s.input().RevokeBlocked(jane.ID); end.Step != nil; end = s.input().RevokeBlocked(jane.ID) {
				Expect(end.RequiredReads).To(BeEmpty())
				trace = append(trace, carryOut(end.Step))
			}
			Expect(end.RequiredReads).To(ContainElement(sweep))
			return append(trace, end.Reason), end
		}

		It("go before a role that only allows less than User", func() {
			s.connection.Spec.BlockedUsers = []string{"jane"}
			holds(reader, team)
			Expect(carryOut(s.input().RevokeBlocked(jane.ID).Step)).To(Equal("-" + team))
			Expect(s.input().RevokeBlocked(jane.ID)).To(And(HaveField("Step.Role.Name", reader), HaveField("RequiredReads", ContainElement(sweep))))
			s.scopeFailure = refused
			Expect(outcome(s.input().RevokeBlocked(jane.ID))).To(Equal("NotRevoked"))
		})

		DescribeTable("go after the role", func(arrange func(), want ...string) {
			holds(wide, team, zoneA)
			arrange()
			trace, _ := block()
			Expect(trace).To(Equal(want))
		},
			Entry("all of them", func() {}, user, "-"+team, "-"+zoneA, "Synced"),
			Entry("as far as they can be read", func() { s.scopeFailure = refused }, user, "-"+team, "-"+zoneA, "NotRevoked"),
			Entry("unless writes are paused", func() { s.connection.Spec.Suspend, jane.Roles = true, []string{user} }, "NotRevoked"),
			Entry("unless the user is protected", func() { s.identity.UserID, jane.Roles = jane.ID, []string{user} }, "Protected"),
		)
	})

	Context("of a tenant", func() {
		BeforeEach(func() {
			s.tenants = []v1.Tenant{{
				NamespaceSelector: &metav1.LabelSelector{}, Usernames: []string{"*"}, BuiltInRoles: []string{user}, Scopes: []string{"Zone:a.*"},
			}}
		})

		It("stay within its patterns, which allow none by default", func() {
			Expect(run(scoped("within", user, zoneA))).To(Equal([]string{"+" + zoneA, "Synced"}))
			Expect(run(scoped("above", user, zoneA, zoneB))).To(Equal([]string{"NotAllowed"}))
			s.tenants[0].Scopes = nil
			Expect(run(scoped("default", user, zoneA))).To(Equal([]string{"NotAllowed"}))
		})

		It("bound what others give through a name that the tenant was free to choose", func() {
			s.tenants = append(s.tenants, v1.Tenant{
				NamespaceSelector: &metav1.LabelSelector{}, Usernames: []string{"*"}, Emails: []string{"*"}, BuiltInRoles: []string{user}, Scopes: []string{"*"},
			})
			isBinding := func(object plan.ManagedObject) bool { return plan.KeyOf(object).Kind == v1.KindUserRoleBinding }
			Expect(run(byEmail(jane.Email, scoped("above", user, zoneB)))).To(Equal([]string{"UserNotFound"}))
			s.objects = slices.DeleteFunc(s.objects, isBinding)

			By("giving nothing while a tenant's OrgUser asks for the account")
			asking := s.account(jane.Username)
			asking.Namespace = otherNamespace
			Expect(run(byEmail(jane.Email, scoped("asked-for", user, zoneA)))).To(Equal([]string{"UserNotFound"}))
			s.objects = slices.DeleteFunc(s.objects, func(object plan.ManagedObject) bool { return isBinding(object) || object == plan.ManagedObject(asking) })

			Expect(run(byEmail(jane.Email, scoped("within", user, zoneA)))).To(Equal([]string{"+" + zoneA, "Synced"}))

			By("leaving another binding's scopes alone")
			overriding := byEmail(jane.Email, scoped("overriding", user, zoneB))
			overriding.Spec.Priority = 1
			Expect(run(overriding)).To(Equal([]string{"UserNotFound"}))
			s.objects = slices.DeleteFunc(s.objects, isBinding)
			Expect(run(scoped("by-username", user, zoneA, zoneB))).To(Equal([]string{"+" + zoneB, "Synced"}))
		})

		It("neither replace nor name a scope above them", func() {
			holds(user, zoneA, zoneB)
			binding := inPlace(scoped("jane", user, zoneA))
			Expect(decide(binding).Condition).To(And(HaveField("Reason", "NotAllowed"), HaveField("Message", Not(ContainSubstring("b.test")))))
			Expect(binding.Status.Scopes).To(BeEmpty())

			deleted(binding).Spec.Scopes = nil
			Expect(carryOut(decide(binding).Step)).To(Equal("-" + zoneA))
			Expect(decide(binding)).To(And(HaveField("Release", true),
				HaveField("AccessRemains", And(ContainSubstring("ceiling"), Not(ContainSubstring("b.test"))))))
		})

		It("are refused at admission, as is a pattern without a kind", func() {
			s.tenants[0].Scopes = []string{"a.test"}
			binding := scoped("jane", user, zoneA)
			in := s.input()
			admission := plan.Admission{References: in.Cluster, Drivers: backend.Drivers{in.Connection.Driver}}
			Expect(admission.Validate(binding).Errors).To(ConsistOf(HaveField("Field", "spec.scopes")))
			Expect(admission.Validate(in.Connection.Object).Errors).To(ContainElement(HaveField("Field", "spec.tenants[0].scopes[0]")))
		})
	})

	DescribeTable("are refused unless written as a kind and a name", func(scope string) {
		Expect(decide(scoped("jane", user, zoneA, scope)).Condition).To(And(HaveField("Reason", "Rejected"), HaveField("Message", HavePrefix("spec.scopes[1]"))))
	}, Entry(nil, "a.test"), Entry(nil, "zone: "), Entry(nil, "domain:a.test"), Entry(nil, "zone:*.test"))

	It("are Unsupported where a role applies everywhere, also as an empty list", func() {
		s = newScene()
		s.user("jane")
		binding := s.binding("jane", "jane", "viewer")
		binding.Spec.Scopes = []string{}
		Expect(run(binding)).To(Equal([]string{"Unsupported"}))
	})
})
