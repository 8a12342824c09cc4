package plan

import "github.com/rolesync/rolesync/internal/backend"

// BlockedIDs returns the accounts that an entry of blockedUsers names. Every match is blocked;
// otherwise an ambiguous entry would let someone who has left keep their access.
func (in Input) BlockedIDs(entry string) []string { return PersonIDs(in.Backend, entry) }

// blocks reports whether the user is blocked on the connection.
func (in Input) blocks(connection *Connection, user backend.User) bool {
	return listed(connection.blocked, user)
}

// blockedBy returns the connection that blocks the user, or nil. A read-only connection blocks nobody.
func (in Input) blockedBy(user backend.User) *Connection {
	for _, peer := range in.peers() {
		if !peer.Observing() && in.blocks(peer, user) {
			return peer
		}
	}
	return nil
}
