package plan

import "slices"

// Permissions returns the set in the backend's spelling, sorted and without repeats.
func (c *Connection) Permissions(typed []string) []string {
	set := make([]string, len(typed))
	for i, permission := range typed {
		set[i] = c.Driver.Permission(normalize(permission))
	}
	slices.Sort(set)
	return slices.Compact(set)
}

// Effective returns Permissions with all that they imply.
func (c *Connection) Effective(typed []string) []string {
	set := c.Permissions(typed)
	for i := 0; i < len(set); i++ {
		for _, implied := range c.Driver.Implied(set[i]) {
			if !slices.Contains(set, implied) {
				set = append(set, implied)
			}
		}
	}
	slices.Sort(set)
	return set
}

// covers reports whether wider gives every permission that role gives.
func (in Input) covers(wider, role string) bool {
	a, knownA := in.Backend.Role(wider)
	b, knownB := in.Backend.Role(role)
	return wider == role || knownA && knownB && !a.PermissionsUnknown && !b.PermissionsUnknown &&
		len(Without(in.Connection.Effective(b.Permissions), in.Connection.Effective(a.Permissions))) == 0
}
