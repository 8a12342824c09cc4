package plan

// TargetKind is a part of an organization that is read or written as a unit.
type TargetKind int

const (
	// TargetListing is all roles and users.
	TargetListing TargetKind = iota
	// TargetRole is one role, by name.
	TargetRole
	// TargetUser is one user and their roles, by ID. Either a listing or a direct read shows it.
	TargetUser
	// TargetAccess is a direct read of one user. Only a direct read shows inherited roles, or proves
	// that an account is gone.
	TargetAccess
	// TargetDetails is an account's mark and attributes, by ID.
	TargetDetails
	// TargetUsername is whoever has a username, which only a listing can tell.
	TargetUsername
	// TargetScopes is all the scopes of one user, by ID, which takes a sweep of every scope's holders.
	TargetScopes
	// TargetScopeHolders is who holds one scope, by name. It is read around a write to that scope.
	TargetScopeHolders
)

// Target names one part of an organization.
type Target struct {
	Kind TargetKind
	Name string
}

// Listing is the target that stands for the whole organization.
var Listing = Target{Kind: TargetListing}

// WatchScopes is asked for by an object that has the reads it needs, but depends on scopes. No listing
// shows those, so they are swept in the background for as long as any object asks.
var WatchScopes = Target{Kind: TargetScopes}

func RoleTarget(name string) Target          { return Target{Kind: TargetRole, Name: name} }
func UserTarget(id string) Target            { return Target{Kind: TargetUser, Name: id} }
func AccessTarget(id string) Target          { return Target{Kind: TargetAccess, Name: id} }
func DetailsTarget(id string) Target         { return Target{Kind: TargetDetails, Name: id} }
func ScopesTarget(id string) Target          { return Target{Kind: TargetScopes, Name: id} }
func ScopeHoldersTarget(scope string) Target { return Target{Kind: TargetScopeHolders, Name: scope} }

// Direct reports whether the target takes a request of its own, which no listing replaces.
func (t Target) Direct() bool { return t.Kind == TargetAccess || t.Kind == TargetDetails }

// Subject is the target by which writes are serialized. All targets of one user have the same subject.
func (t Target) Subject() Target {
	if t.Direct() {
		return UserTarget(t.Name)
	}
	return t
}

// Key is the key under which a change to the target is announced.
func (t Target) Key() Key {
	switch t.Kind {
	case TargetListing:
		return "listing"
	case TargetRole:
		return RoleKey(t.Name)
	case TargetUsername:
		return UsernameKey(t.Name)
	case TargetScopeHolders:
		return ScopeKey(t.Name)
	default:
		return IDKey(t.Name)
	}
}
