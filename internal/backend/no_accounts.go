package backend

import "context"

// NoAccounts is for a Client to embed where accounts cannot be managed. Its account methods all
// fail as Unsupported.
type NoAccounts struct {
	// Message says what to do instead.
	Message string
}

func (n NoAccounts) ReadAccount(context.Context, User, []string) (Details, error) {
	return Details{}, n.refusal()
}

func (n NoAccounts) CreateAccount(context.Context, Account) (User, error) { return User{}, n.refusal() }
func (n NoAccounts) UpdateAccount(context.Context, User, Account) error   { return n.refusal() }
func (n NoAccounts) DeleteAccount(context.Context, User) error            { return n.refusal() }

func (n NoAccounts) refusal() error { return &Error{Kind: Unsupported, Message: n.Message} }
