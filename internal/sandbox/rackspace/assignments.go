package rackspace

import (
	"net/http"
	"slices"
	"strings"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// indirectRole shows in the effective list only.
type indirectRole struct {
	name   string
	source source
}

type source struct {
	SourceType     string   `json:"sourceType"`
	SourceID       string   `json:"sourceId"`
	AssignmentType string   `json:"assignmentType"`
	ForTenants     []string `json:"forTenants"`
}

func accountWide(sourceType, sourceID string) source {
	return source{SourceType: sourceType, SourceID: sourceID, AssignmentType: "DOMAIN", ForTenants: []string{AccountID}}
}

type assignment struct {
	OnRole     string   `json:"onRole"`
	OnRoleName string   `json:"onRoleName"`
	ForTenants []string `json:"forTenants"`
	Sources    []source `json:"sources"`
}

type effectiveRoles struct {
	TenantAssignments []assignment `json:"tenantAssignments"`
}

func (u *user) sourcesOf(name string) []source {
	var sources []source
	if u.holds(name) {
		sources = append(sources, accountWide("USER", u.id))
	}
	for _, held := range u.indirect {
		if held.name == name {
			sources = append(sources, held.source)
		}
	}
	return sources
}

func listDirectRoles(w http.ResponseWriter, r *http.Request, subject *user) {
	service := r.URL.Query().Get("serviceId")
	writeWrapped(w, http.StatusOK, "roles", slices.DeleteFunc(subject.directRoles(), func(held role) bool {
		return service != "" && held.ServiceID != service
	}))
}

func listEffectiveRoles(w http.ResponseWriter, r *http.Request, subject *user) {
	onTenant := r.URL.Query().Get("onTenantId")
	effective := effectiveRoles{TenantAssignments: []assignment{}}
	for _, candidate := range catalogue {
		held := assignment{OnRole: candidate.ID, OnRoleName: candidate.Name}
		for _, from := range subject.sourcesOf(candidate.Name) {
			if onTenant == "" || slices.Contains(from.ForTenants, onTenant) {
				held.Sources = append(held.Sources, from)
				held.ForTenants = append(held.ForTenants, from.ForTenants...)
			}
		}
		if len(held.Sources) > 0 {
			slices.Sort(held.ForTenants)
			held.ForTenants = slices.Compact(held.ForTenants)
			effective.TenantAssignments = append(effective.TenantAssignments, held)
		}
	}
	writeWrapped(w, http.StatusOK, "RAX-AUTH:roleAssignments", effective)
}

type changeHandler func(w http.ResponseWriter, r *http.Request, target *user, name string)

func (s *Server) changingRole(next changeHandler) callerHandler {
	return func(w http.ResponseWriter, r *http.Request, caller *user) {
		target := s.userWithID(r.PathValue("user"))
		asked, found := roleInPath(r)
		switch {
		case !caller.managesUsers():
			writeFault(w, http.StatusForbidden)
		case target == nil || !found:
			writeFault(w, http.StatusNotFound)
		case !mayChange(caller, target, asked.Name):
			writeFault(w, http.StatusForbidden)
		default:
			next(w, r, target, asked.Name)
		}
	}
}

func mayChange(caller, target *user, name string) bool {
	protected := strings.HasPrefix(name, "identity:") && name != managerRole
	return !protected && caller.administers(target)
}

func addRole(w http.ResponseWriter, r *http.Request, target *user, name string) {
	if !target.holds(name) && !sandbox.Ignored(r) {
		target.roles = append(target.roles, name)
	}
	w.WriteHeader(http.StatusOK)
}

func removeRole(w http.ResponseWriter, r *http.Request, target *user, name string) {
	if !target.holds(name) {
		writeFault(w, http.StatusNotFound)
		return
	}
	if !sandbox.Ignored(r) {
		target.roles = slices.DeleteFunc(target.roles, func(held string) bool { return held == name })
	}
	w.WriteHeader(http.StatusNoContent)
}
