package past

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

const (
	exportKind = "RolesyncHistory"
	// exportVersion goes up with a change that an earlier reader would misread.
	exportVersion = 1
)

type exportHeader struct {
	Kind    string `json:"kind"`
	Version int    `json:"version"`
}

// exportedLog is a Source. Its records stay compressed, so that a large organization's baselines fit a file.
type exportedLog struct {
	// Namespace is empty for a ClusterOrgConnection.
	Namespace   string               `json:"namespace,omitempty"`
	Name        string               `json:"name"`
	ReadAt      time.Time            `json:"readAt"`
	Deleted     bool                 `json:"deleted,omitempty"`
	SavingFails bool                 `json:"savingFails,omitempty"`
	ManagerRan  Period               `json:"managerRan,omitzero"`
	Pinned      history.Organization `json:"pinnedTo,omitzero"`
	Error       string               `json:"error,omitempty"`
	AccessLogs  []v1.AccessLogSpec   `json:"accessLogs,omitempty"`
}

// WriteJSON writes the timeline and, unless it is narrowed to a user or a role, the logs that ReadExport takes.
func (t Timeline) WriteJSON(out io.Writer) error {
	var logs []exportedLog
	if !t.Filter.narrowed() {
		for _, source := range t.sources {
			logs = append(logs, source.export(t.Filter.Since))
		}
	}
	return text.WriteJSON(out, struct {
		exportHeader
		Timeline
		Logs []exportedLog `json:"logs,omitempty"`
	}{exportHeader{exportKind, exportVersion}, t, logs})
}

func (s *Source) export(since time.Time) exportedLog {
	exported := exportedLog{
		Namespace: s.Connection.Namespace, Name: s.Connection.Name, ReadAt: s.ReadAt.UTC(), Deleted: s.Deleted, SavingFails: s.SavingFails,
		ManagerRan: s.ManagerRan, Pinned: s.Pinned,
	}
	if s.Err != nil {
		exported.Error = s.Err.Error()
		return exported
	}
	for _, segment := range s.Segments[max(history.LastBaseline(s.Segments, since), 0):] {
		exported.AccessLogs = append(exported.AccessLogs, segment.Spec)
	}
	return exported
}

var errNoExport = errors.New(`is not a saved history; write one with "kubectl rolesync history -o json"`)

// ReadExport returns the sources in what WriteJSON wrote. An error is worded to follow the file's name.
func ReadExport(content []byte) (sources []*Source, _ error) {
	var export struct {
		exportHeader
		Filter Filter        `json:"filter"`
		Logs   []exportedLog `json:"logs"`
	}
	switch err := json.Unmarshal(content, &export); {
	case export.Kind == exportKind && export.Version > exportVersion:
		return nil, fmt.Errorf("has format version %d, and this release reads %d; upgrade", export.Version, exportVersion)
	case err != nil:
		return nil, fmt.Errorf("%w (%w)", errNoExport, err)
	case export.Kind != exportKind || export.Version < 1:
		return nil, errNoExport
	case export.Filter.narrowed():
		return nil, errors.New("has only the changes of one user or role, so it cannot be read back; save the history without USER and --role")
	case len(export.Logs) == 0:
		return nil, errors.New(`has no "logs"; use the file as it was written`)
	}
	for i, log := range export.Logs {
		if log.Name == "" || log.ReadAt.IsZero() || log.Error == "" && len(log.AccessLogs) == 0 {
			return nil, fmt.Errorf("lacks name, readAt or accessLogs in logs[%d]; use the file as it was written", i)
		}
		sources = append(sources, log.source())
	}
	return sources, nil
}

func (l exportedLog) source() *Source {
	source := &Source{
		Connection: plan.ConnectionKey{Namespace: l.Namespace, Name: l.Name}, ReadAt: l.ReadAt, Deleted: l.Deleted, SavingFails: l.SavingFails,
		ManagerRan: l.ManagerRan, Pinned: l.Pinned,
	}
	if l.Error != "" {
		source.Err = errors.New("when the file was saved, " + l.Error)
	}
	for _, spec := range l.AccessLogs {
		name := fmt.Sprintf("%s-%010d", plan.ShortName(spec.ConnectionRef), spec.FirstSequence)
		source.Segments = append(source.Segments, v1.AccessLog{ObjectMeta: metav1.ObjectMeta{Namespace: l.Namespace, Name: name}, Spec: spec})
	}
	history.Sort(source.Segments)
	return source
}

// Merge joins the exports of one connection that overlap. Those of a rebuilt cluster have the same sequence
// numbers for other records, and stay apart.
func Merge(sources []*Source) (merged []*Source) {
	for _, source := range slices.SortedStableFunc(slices.Values(sources), func(a, b *Source) int { return a.ReadAt.Compare(b.ReadAt) }) {
		if !slices.ContainsFunc(merged, func(earlier *Source) bool { return earlier.absorb(source) }) {
			merged = append(merged, source)
		}
	}
	return merged
}

// absorb takes over the AccessLogs of a later export, if it is of the same history.
func (s *Source) absorb(newer *Source) bool {
	if s.Connection != newer.Connection {
		return false
	}
	segments, overlap := map[int64]v1.AccessLog{}, false
	for _, segment := range s.Segments {
		segments[segment.Spec.FirstSequence] = segment
	}
	for _, segment := range newer.Segments {
		old, shared := segments[segment.Spec.FirstSequence]
		if shared && !continues(segment, old) {
			return false
		}
		segments[segment.Spec.FirstSequence], overlap = segment, overlap || shared
	}
	if overlap {
		s.ReadAt, s.Deleted, s.SavingFails, s.ManagerRan, s.Pinned = newer.ReadAt, newer.Deleted, newer.SavingFails, newer.ManagerRan, newer.Pinned
		s.Segments = slices.Collect(maps.Values(segments))
		history.Sort(s.Segments)
	}
	return overlap
}

// continues reports whether an AccessLog is the old one, perhaps with more records.
func continues(segment, old v1.AccessLog) bool {
	if slices.Equal(segment.Spec.Records, old.Spec.Records) {
		return true
	}
	records, err := history.Unpack(segment)
	before, oldErr := history.Unpack(old)
	return err == nil && oldErr == nil && len(before) <= len(records) && reflect.DeepEqual(before, records[:len(before)])
}
