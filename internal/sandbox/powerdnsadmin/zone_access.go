package powerdnsadmin

import "slices"

// opensZone reports whether a user or an API key with that role and those scopes gets into the zone.
func (s *Server) opensZone(role string, held scopes, z zone) bool {
	return held.reach(z) || s.db.roles[role].checkboxes[viewAllField]
}

// writesType reports whether the role may write such records in a zone that it gets into. Only the
// custom-roles build has record types, and they bind its Administrators too.
func (s *Server) writesType(role string, z zone, recordType string) bool {
	return s.build != CustomRoles || s.db.roles[role].checkboxes[recordCell{z.direction(), recordType}.writeField()]
}

func (s *Server) editsZone(role string, held scopes, zoneName string) bool {
	z, found := s.db.zones[zoneName]
	return found && s.opensZone(role, held, z) &&
		slices.ContainsFunc(recordCells, func(cell recordCell) bool { return s.writesType(role, z, cell.recordType) })
}

// CanEditZone reports whether the user could write any record of the zone now. A password does not
// count, since a session that is open outlasts it.
func (s *Server) CanEditZone(username, zone string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	user, found := s.db.users[username]
	return found && s.editsZone(user.role, user.scopes, zone)
}

// CanWriteRecord is CanEditZone for one type of record, such as "TXT".
func (s *Server) CanWriteRecord(username, zone, recordType string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	user, found := s.db.users[username]
	return found && s.editsZone(user.role, user.scopes, zone) && s.writesType(user.role, s.db.zones[zone], recordType)
}

// APIKeyCanEditZone is CanEditZone for the key of that name.
func (s *Server) APIKeyCanEditZone(name, zone string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	key, found := s.db.keyNamed(name)
	return found && s.editsZone(key.role, key.scopes, zone)
}
