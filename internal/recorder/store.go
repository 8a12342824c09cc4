package recorder

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// +kubebuilder:rbac:groups=rolesync.dev,resources=accesslogs,verbs=get;list;create;update;delete

// listPage keeps a long history from being in memory all at once.
const listPage = 10

// store is one connection's AccessLogs in one namespace.
type store struct {
	Options
	namespace string
	// segments are in order, and have no records. The slice is replaced and never changed.
	segments []v1.AccessLog
}

func (s *store) reference() v1.ConnectionReference {
	return v1.ConnectionReference{Kind: v1.ConnectionKind(s.Connection.Kind()), Name: s.Connection.Name}
}

func (s *store) label() string { return plan.ShortName(s.reference()) }

// last is the sequence number of the last stored record; 0 for none.
func (s *store) last() int64 {
	if len(s.segments) == 0 {
		return 0
	}
	return s.segments[len(s.segments)-1].Spec.LastSequence
}

func withoutRecords(segment v1.AccessLog) v1.AccessLog {
	segment.Spec.Records = nil
	return v1.AccessLog{ObjectMeta: metav1.ObjectMeta{Namespace: segment.Namespace, Name: segment.Name}, Spec: segment.Spec}
}

func (s *store) load(ctx context.Context) error {
	var segments []v1.AccessLog
	for next, more := "", true; more; {
		var page v1.AccessLogList
		err := s.Reader.List(ctx, &page, client.InNamespace(s.namespace), client.MatchingLabels{v1.LabelConnection: s.label()},
			client.Limit(listPage), client.Continue(next))
		if err != nil {
			return fmt.Errorf("cannot list AccessLogs: %w", err)
		}
		for _, segment := range page.Items {
			segments = append(segments, withoutRecords(segment))
		}
		next, more = page.Continue, page.Continue != ""
	}
	history.Sort(segments)
	s.segments = segments
	return nil
}

// read returns no records for an AccessLog that is gone or damaged. Their absence then shows as a gap.
func read(ctx context.Context, reader client.Reader, segment v1.AccessLog) (history.Log, error) {
	if err := reader.Get(ctx, client.ObjectKeyFromObject(&segment), &segment); apierrors.IsNotFound(err) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("cannot read an AccessLog: %w", err)
	}
	log, err := history.Unpack(segment)
	if errors.Is(err, history.ErrDamaged) {
		return nil, nil
	}
	return log, err
}

// sinceLastBaseline returns the records that the last recorded state follows from.
func (s *store) sinceLastBaseline(ctx context.Context) (history.Log, error) {
	segments, count := s.segments[max(s.lastBaseline(), 0):], int64(0)
	for _, segment := range segments {
		count += max(segment.Spec.LastSequence-segment.Spec.FirstSequence+1, 0)
	}
	// A log that grew as it was read would take twice the memory.
	log := make(history.Log, 0, min(count, maxReplayed))
	for _, segment := range segments {
		records, err := read(ctx, s.Reader, segment)
		if err != nil {
			return nil, err
		}
		log = append(log, records...)
	}
	return log, nil
}

// lastBaseline is a position among the segments, or -1.
func (s *store) lastBaseline() int {
	const farAhead = 100 * 365 * 24 * time.Hour
	return history.LastBaseline(s.segments, time.Now().Add(farAhead))
}

// hasOtherRecord reports whether another writer has used the number of the first record. That happens when a
// connection is created again while its last recorder is still saving.
func (s *store) hasOtherRecord(ctx context.Context, records []history.Record) (bool, error) {
	if len(records) == 0 {
		return false, nil
	}
	ours := records[0]
	i := slices.IndexFunc(s.segments, func(segment v1.AccessLog) bool { return segment.Spec.LastSequence >= ours.Sequence })
	if i < 0 {
		return false, nil
	}
	log, err := read(ctx, s.Reader, s.segments[i])
	return !slices.ContainsFunc(log, func(stored history.Record) bool {
		return stored.Sequence == ours.Sequence && stored.Type == ours.Type && stored.Time.Equal(ours.Time)
	}), err
}

// append leaves out the records that are stored already, so it can be repeated after a lost answer.
func (s *store) append(ctx context.Context, records []history.Record) error {
	for len(records) > 0 && records[0].Sequence <= s.last() {
		records = records[1:]
	}
	if len(records) == 0 {
		return nil
	}
	var head v1.AccessLog
	if len(s.segments) > 0 {
		if err := s.Reader.Get(ctx, client.ObjectKeyFromObject(&s.segments[len(s.segments)-1]), &head); err != nil {
			return fmt.Errorf("cannot read the last AccessLog: %w", err)
		}
		if head.Spec.LastSequence != s.last() {
			return errors.New("cannot add to the last AccessLog, because something else has written to it")
		}
		// One that cannot be read is left as it is.
		earlier, _ := history.Unpack(head)
		records = append(earlier, records...)
	}
	specs, err := history.Pack(s.reference(), records)
	if err != nil {
		return err
	}
	for _, spec := range specs {
		if err := s.write(ctx, head, spec); err != nil {
			return err
		}
	}
	return nil
}

// write updates the head if the spec goes on from its first record, and otherwise creates an AccessLog.
func (s *store) write(ctx context.Context, head v1.AccessLog, spec v1.AccessLogSpec) error {
	if spec.FirstSequence == head.Spec.FirstSequence {
		if spec.LastSequence == head.Spec.LastSequence {
			return nil
		}
		head.Spec = spec
		if err := s.Writer.Update(ctx, &head); err != nil {
			return fmt.Errorf("cannot update an AccessLog: %w", err)
		}
		s.segments = slices.Concat(s.segments[:len(s.segments)-1], []v1.AccessLog{withoutRecords(head)})
		return nil
	}
	created := v1.AccessLog{Spec: spec, ObjectMeta: metav1.ObjectMeta{
		Namespace: s.namespace, Name: fmt.Sprintf("%s-%010d", s.label(), spec.FirstSequence), Labels: map[string]string{v1.LabelConnection: s.label()},
	}}
	if err := s.Writer.Create(ctx, &created); err != nil {
		return fmt.Errorf("cannot create an AccessLog: %w", err)
	}
	s.segments = slices.Concat(s.segments, []v1.AccessLog{withoutRecords(created)})
	return nil
}

// deleteFirst deletes that many of the oldest AccessLogs.
func (s *store) deleteFirst(ctx context.Context, count int) error {
	for range count {
		if err := s.Writer.Delete(ctx, new(s.segments[0])); client.IgnoreNotFound(err) != nil {
			return fmt.Errorf("cannot delete an AccessLog: %w", err)
		}
		s.segments = s.segments[1:]
	}
	return nil
}
