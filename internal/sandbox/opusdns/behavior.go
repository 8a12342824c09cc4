package opusdns

// Behavior chooses the answer wherever the vendor's documents allow two. The zero value is the
// likelier answer to each.
type Behavior struct {
	// RolePutRefusesKeys makes role assignment answer 401 to an API key, and take only a token.
	RolePutRefusesKeys bool
	// KeysManageAdmin lets a key grant and remove admin, which otherwise only the owner can.
	KeysManageAdmin bool
	// ManagedRolePutStatus is the answer to assigning a role that single sign-on manages; 409 if zero.
	// Also with 200 the role stays as it is.
	ManagedRolePutStatus int
	// IgnoreContextHeader makes a parent's request for a child act on the parent.
	IgnoreContextHeader bool

	// SplitCamelCase derives the label support_staff from SupportStaff, not supportstaff.
	SplitCamelCase bool
	// SplitDigits derives the label tier_2 from tier2.
	SplitDigits bool
	// RenameChangesLabel derives a role's label anew when its name changes.
	RenameChangesLabel bool
	// NullClearsDescription makes a null description clear the text, not leave it.
	NullClearsDescription bool
	// ManageImpliesRead adds resource:read to a role that is given resource:manage.
	ManageImpliesRead bool

	// ListIncludesChildren puts the users of sub-organizations in their parent's list.
	ListIncludesChildren bool
	// ListOmitsRole leaves the role out of the user list.
	ListOmitsRole bool
	// UnknownUserIsForbidden answers 403 for a user who does not exist, not 404.
	UnknownUserIsForbidden bool
	// ForeignUserIsNotFound answers 404 for another organization's user, not 403.
	ForeignUserIsNotFound bool
	// NewUserRole is what a user made through the API holds at first.
	NewUserRole string
}
