package controller

import (
	"context"
	"errors"
	"sync"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// brake counts the revocations of deleted bindings in their connection's status, one at a time and
// before they happen, so that neither a race nor a restart lets one too many through.
type brake struct {
	*operator
	mu sync.Mutex
}

// ask puts the brake's answer into the binding's decided status, and into the decision if it is no.
func (b *brake) ask(ctx context.Context, m *memo, decided plan.Dependant, decision *plan.Decision) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	binding, is := decided.(*v1.UserRoleBinding)
	connection := b.index.Connection(m.connection)
	if !is || connection == nil {
		return errors.New("the connection has gone")
	}

	if !m.counted {
		ledger, allowed := connection.CountRevocation(time.Now())
		if !allowed {
			*decision = connection.Hold(decision.Step, &binding.Status.Claim)
			return nil
		}
		saved, counted, status := editConnection(connection)
		status.Revocations = ledger
		if err := b.saveStatus(ctx, saved, counted); err != nil {
			return err
		}
		m.counted = true
	}
	binding.Status.Claim.Revocation = v1.RevocationAllowed
	return nil
}
