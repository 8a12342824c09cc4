package backend

import "context"

// NoScopes is for a Client to embed where a role applies in the whole organization. Its methods all
// fail as Unsupported.
type NoScopes struct{}

func (n NoScopes) ListScopes(context.Context) ([]Scope, error)               { return nil, n.refusal() }
func (n NoScopes) ReadScopeHolders(context.Context, Scope) ([]string, error) { return nil, n.refusal() }
func (n NoScopes) ListAPIKeys(context.Context) ([]APIKey, error)             { return nil, n.refusal() }
func (n NoScopes) AddScope(context.Context, User, string) error              { return n.refusal() }
func (n NoScopes) RemoveScope(context.Context, User, string) error           { return n.refusal() }

func (NoScopes) refusal() error {
	return Errorf(Unsupported, "a role of this backend applies in the whole organization; remove scopes")
}
