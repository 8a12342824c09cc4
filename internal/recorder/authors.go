package recorder

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	// editsTimeout keeps a slow backend from holding up the records.
	editsTimeout = 2 * time.Second
	// editsMargin covers the time that a listing takes, and clocks that differ a little.
	editsMargin = 5 * time.Second
	// editsRetry is how long a backend that has refused is not asked again.
	editsRetry = time.Hour
)

// addAuthors names who made the hand edits among the records, with one request. If several have changed the
// same user or role since the time, it names them all.
func (s *saver) addAuthors(ctx context.Context, records []history.Record, since time.Time) {
	if time.Now().Before(s.askForEditsAt) || !slices.ContainsFunc(records, func(record history.Record) bool { return record.Cause == v1.CauseHandEdit }) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, editsTimeout)
	defer cancel()
	edits, err := s.view.ListEdits(ctx, since.Add(-editsMargin))
	if errors.Is(err, org.ErrNoEditLog) || backend.Is(err, backend.Forbidden) || backend.Is(err, backend.NotFound) {
		s.askForEditsAt = time.Now().Add(editsRetry)
	}
	editors := map[plan.Key][]string{}
	for _, edit := range edits {
		subject := plan.IDKey(edit.UserID)
		if edit.Role != "" {
			subject = plan.RoleKey(edit.Role)
		}
		editors[subject] = append(editors[subject], strings.TrimSpace(edit.ByKind+" "+edit.ByID))
	}
	for i, record := range records {
		if record.Cause != v1.CauseHandEdit {
			continue
		}
		if names := editors[subjectOf(record)]; len(names) > 0 {
			records[i].Author = plan.Clip(strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), " or "), plan.MaxAnnotation)
		}
	}
}
