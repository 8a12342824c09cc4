package plan_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// auditor puts a role at the backend that an OrgRole "auditor" with dns:read would match.
func (s *scene) auditor(mark backend.Mark, incarnation string) {
	s.roles["auditor"] = backend.Role{Name: "auditor", Mark: mark, Permissions: []string{"dns:read"}, Incarnation: incarnation}
}

func held(role *v1.OrgRole) *v1.OrgRole {
	role.Status.RoleName, role.Status.Claim = "auditor", v1.Claim{Organization: organization, State: v1.ClaimHeld, Incarnation: "first"}
	return role
}

var _ = DescribeTable("A role",
	func(want string, arrange func(*scene) *v1.OrgRole) {
		s := newScene()
		role := arrange(s)
		decision, _ := s.input().Role(role)
		Expect(outcome(decision)).To(Equal(want), decision.Message)
	},
	Entry("is created beside a near match", `create role "auditor"`, func(s *scene) *v1.OrgRole {
		s.roles["auditor_eu"] = backend.Role{Name: "auditor_eu", Mark: ourMark, Permissions: []string{"dns:read"}}
		return s.role("auditor", "dns:read")
	}),
	Entry("is not taken for ours by its display name alone", `create role "auditor"`, func(s *scene) *v1.OrgRole {
		s.roles["audit_or"] = backend.Role{Name: "audit_or", DisplayName: "auditor", Mark: ourMark, Permissions: []string{"dns:read"}}
		s.role("audit-or", "dns:read")
		return s.role("auditor", "dns:read")
	}),
	Entry("causes no write for repeats and letter case", v1.ReasonSynced, func(s *scene) *v1.OrgRole {
		s.auditor(ourMark, "first")
		return s.role("auditor", "DNS:read", " dns:read")
	}),
	Entry("gets back a mark that was removed", `update role "auditor"`, func(s *scene) *v1.OrgRole {
		s.auditor("", "first")
		return held(s.role("auditor", "dns:read"))
	}),
	Entry("is not ours once it has been deleted and made again by hand", v1.ReasonNotOwned, func(s *scene) *v1.OrgRole {
		s.auditor("", "second")
		return held(s.role("auditor", "dns:read"))
	}),
	Entry("is not ours once another cluster has adopted it", v1.ReasonNotOwned, func(s *scene) *v1.OrgRole {
		s.auditor(backend.NewMark("other", namespace), "first")
		return held(s.role("auditor", "dns:read"))
	}),
	Entry("is not ours for having meant to create it", v1.ReasonNotOwned, func(s *scene) *v1.OrgRole {
		s.auditor("", "first")
		role := held(s.role("auditor", "dns:read"))
		role.Status.Claim.State = v1.ClaimPending
		return role
	}),
	Entry("is not deleted before its adoption has marked it", "release", func(s *scene) *v1.OrgRole {
		s.auditor("", "first")
		role := deleted(held(s.role("auditor", "dns:read")))
		role.Spec.Adoption, role.Status.Claim.State = v1.AdoptionAlways, v1.ClaimPending
		return role
	}),
	Entry("stays with its present winner, though a competitor matches the backend", v1.ReasonConflict, func(s *scene) *v1.OrgRole {
		s.auditor(ourMark, "first")
		competitor := s.role("rival", "dns:read")
		competitor.Spec.RoleName = "auditor"
		held(s.role("auditor", "dns:manage"))
		return competitor
	}),
	Entry("waits for its twin to save a claim before it goes", v1.ReasonProgressing, func(s *scene) *v1.OrgRole {
		s.auditor(ourMark, "first")
		s.role("twin", "dns:read").Spec.RoleName = "auditor"
		return deleted(held(s.role("auditor", "dns:read")))
	}),
	Entry("is not changed while the connection's own key holds it", v1.ReasonProtected, func(s *scene) *v1.OrgRole {
		s.auditor(ourMark, "first")
		s.identity.Role = "auditor"
		return held(s.role("auditor", "domains:read"))
	}),
	Entry("is not deleted in an organization that it was never made in", v1.ReasonWrongOrganization, func(s *scene) *v1.OrgRole {
		s.auditor(ourMark, "first")
		role := deleted(held(s.role("auditor", "dns:read")))
		role.Status.Claim.Organization = "organization_0"
		return role
	}),
)
