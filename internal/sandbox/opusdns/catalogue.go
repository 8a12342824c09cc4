package opusdns

import "slices"

const (
	ownerRole = "owner"
	adminRole = "admin"
	// adminPower is what role writes need. It is in no custom role's reach.
	adminPower = "organization:manage"
)

var allScopes = []string{"read", "manage", "delete"}

func pairs(scopes []string, resources ...string) []string {
	permissions := make([]string, 0, len(scopes)*len(resources))
	for _, resource := range resources {
		for _, scope := range scopes {
			permissions = append(permissions, resource+":"+scope)
		}
	}
	return permissions
}

func defaultCatalogue() []string {
	return sortedSet(slices.Concat(
		pairs(allScopes, "contacts", "dns", "domains", "domain_forwards", "email_forwards", "events",
			"hosts", "jobs", "parking", "tags", "users"),
		pairs([]string{"read", "manage"}, "billing", "vanity_ns", "whitelabel_branding"),
		[]string{"audit_logs:read", "organization:read", "ai_concierge:manage"},
	))
}

// builtInRoles leaves out the owner's, which is reported but never listed.
func builtInRoles() map[string]*role {
	domainResources := []string{
		"domains", "dns", "contacts", "hosts", "domain_forwards", "email_forwards", "parking", "events", "jobs",
	}
	roles := map[string]*role{}
	add := func(label, name string, permissions ...[]string) {
		roles[label] = &role{label: label, name: name, permissions: sortedSet(slices.Concat(permissions...)), builtIn: true}
	}
	add(adminRole, "Admin", defaultCatalogue(), pairs(allScopes, "api_keys"), []string{adminPower})
	add("viewer", "Viewer", pairs([]string{"read"}, domainResources...), []string{"users:read", "audit_logs:read"})
	add("domain_manager", "Domain Manager", pairs(allScopes, domainResources...))
	add("dns_manager", "DNS Manager", pairs(allScopes, "dns", "email_forwards", "domain_forwards"))
	add("billing_manager", "Billing Manager", []string{"billing:read", "billing:manage"})
	return roles
}
