package rackspace

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
)

const (
	ownerRole   = "identity:user-admin"
	managerRole = "identity:user-manage"
	subUserRole = "identity:default"
)

var dnsRoles = []string{"admin", "dnsaas:admin", "dnsaas:creator", "dnsaas:observer", "observer"}

type role struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description"`
	ServiceID   string `json:"serviceId"`
}

// catalogue is longer than a page, with DNS roles on both sides of the break.
var catalogue = func() []role {
	names := []string{ownerRole, managerRole, subUserRole, "identity:rack_connect", "identity:rax_managed", "admin", "observer"}
	for _, product := range []string{"nova", "lbaas", "dbaas", "cbs", "monitoring", "queues", "dnsaas"} {
		names = append(names, product+":admin", product+":creator", product+":observer")
	}
	roles := make([]role, len(names))
	for i, name := range names {
		service, _, scoped := strings.Cut(name, ":")
		if !scoped {
			service = "all"
		}
		roles[i] = role{ID: strconv.Itoa(10000100 + i), Name: name, Description: "The " + name + " role", ServiceID: "service-" + service}
	}
	return roles
}()

func findRole(matches func(role) bool) (role, bool) {
	if i := slices.IndexFunc(catalogue, matches); i >= 0 {
		return catalogue[i], true
	}
	return role{}, false
}

func roleNamed(name string) (role, bool) {
	return findRole(func(candidate role) bool { return candidate.Name == name })
}

func rolesNamed(names []string) []role {
	return slices.DeleteFunc(slices.Clone(catalogue), func(candidate role) bool { return !slices.Contains(names, candidate.Name) })
}

func roleInPath(r *http.Request) (role, bool) {
	return findRole(func(candidate role) bool { return candidate.ID == r.PathValue("role") })
}

func isDNSRole(name string) bool { return slices.Contains(dnsRoles, name) }

func isOtherProductRole(name string) bool {
	return !isDNSRole(name) && !strings.HasPrefix(name, "identity:")
}

func listCatalogue(w http.ResponseWriter, r *http.Request, _ *user) {
	writePage(w, r, "roles", catalogue)
}

func showRole(w http.ResponseWriter, r *http.Request, _ *user) {
	if asked, found := roleInPath(r); found {
		writeWrapped(w, http.StatusOK, "role", asked)
	} else {
		writeFault(w, http.StatusNotFound)
	}
}
