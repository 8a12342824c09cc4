package recorder

import (
	"context"
	"time"

	"github.com/rolesync/rolesync/internal/history"
)

// NoticesSince returns the stored notices from that time on.
func (r *Recorder) NoticesSince(ctx context.Context, since time.Time) (notices []history.Record, _ error) {
	r.mu.Lock()
	segments := r.segments
	r.mu.Unlock()
	for _, segment := range segments {
		// An AccessLog gives its times to the second.
		if segment.Spec.Until.Add(time.Second).Before(since) {
			continue
		}
		log, err := read(ctx, r.Reader, segment)
		if err != nil {
			return nil, err
		}
		for _, record := range log {
			if record.Type == history.Notice && !record.Time.Before(since) {
				notices = append(notices, record)
			}
		}
	}
	return notices, nil
}
