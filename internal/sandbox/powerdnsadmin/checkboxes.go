package powerdnsadmin

import (
	"slices"
	"strings"
)

// checkboxes says which boxes of the role form are on, by field name.
type checkboxes map[string]bool

type toggle struct{ field, permission string }

const (
	historyField   = "can_access_history"
	viewAllField   = "can_view_edit_all_domains"
	editRolesField = "can_edit_roles"
)

var toggles = []toggle{
	{historyField, "history:read"},
	{"can_create_domain", "domains:create"},
	{"can_remove_domain", "domains:delete"},
	{"can_configure_dnssec", "dnssec:manage"},
	{viewAllField, "domains.all:manage"},
	{editRolesField, "roles:manage"},
}

// recordCell is one record type in one kind of zone: a box for reading and one for writing.
type recordCell struct{ zone, recordType string }

func (c recordCell) readField() string  { return c.zone + "_r_" + strings.ToLower(c.recordType) }
func (c recordCell) writeField() string { return c.zone + "_w_" + strings.ToLower(c.recordType) }
func (c recordCell) permission(verb string) string {
	return "records." + c.zone + "." + c.recordType + ":" + verb
}

// recordCells are in the order of the page.
var recordCells = func() (cells []recordCell) {
	for recordType := range strings.FieldsSeq(`A AAAA AFSDB ALIAS CAA CERT CDNSKEY CDS CNAME DNSKEY DNAME DS
		HINFO KEY LOC LUA MX NAPTR NS NSEC NSEC3 NSEC3PARAM OPENPGPKEY PTR
		RP RRSIG SOA SPF SSHFP SRV TKEY TSIG TLSA SMIMEA TXT URI`) {
		cells = append(cells, recordCell{"forward", recordType}, recordCell{"reverse", recordType})
	}
	return cells
}()

func defaultCheckboxes() checkboxes {
	defaults := checkboxes{"forward_r_a": true}
	for zone, writable := range map[string]string{
		"forward": "AAAA CAA CNAME LOC MX NS PTR SPF SRV TXT",
		"reverse": "LOC NS PTR TXT",
	} {
		for recordType := range strings.FieldsSeq(writable) {
			cell := recordCell{zone, recordType}
			defaults[cell.readField()], defaults[cell.writeField()] = true, true
		}
	}
	return defaults
}

func isForced(role, field string) bool {
	return role == administrator || role == operator && (field == historyField || field == viewAllField)
}

// asStoredFor drops unknown fields, lets writing bring reading, and adds the role's forced toggles.
func (t checkboxes) asStoredFor(role string) checkboxes {
	stored := checkboxes{}
	for _, toggle := range toggles {
		stored[toggle.field] = t[toggle.field] || isForced(role, toggle.field)
	}
	for _, cell := range recordCells {
		stored[cell.writeField()] = t[cell.writeField()]
		stored[cell.readField()] = t[cell.readField()] || t[cell.writeField()]
	}
	return stored
}

func checkboxesFor(permissions []string) checkboxes {
	wanted := checkboxes{}
	for _, toggle := range toggles {
		wanted[toggle.field] = slices.Contains(permissions, toggle.permission)
	}
	for _, cell := range recordCells {
		wanted[cell.readField()] = slices.Contains(permissions, cell.permission("read"))
		wanted[cell.writeField()] = slices.Contains(permissions, cell.permission("manage"))
	}
	return wanted
}

// permissions are sorted, and leave out a read that a manage covers.
func (t checkboxes) permissions() []string {
	permissions := []string{}
	for _, toggle := range toggles {
		if t[toggle.field] {
			permissions = append(permissions, toggle.permission)
		}
	}
	for _, cell := range recordCells {
		switch {
		case t[cell.writeField()]:
			permissions = append(permissions, cell.permission("manage"))
		case t[cell.readField()]:
			permissions = append(permissions, cell.permission("read"))
		}
	}
	slices.Sort(permissions)
	return permissions
}
