package history

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

const (
	// maxSegmentBytes bounds an AccessLog's records before compression, so that the object stays under 512 KiB
	// whatever they hold.
	maxSegmentBytes = 256 << 10
	// maxDecodedBytes leaves room for one record that is larger by itself.
	maxDecodedBytes = 16 << 20
)

// Pack returns the specs of the AccessLogs that hold the records. A baseline gets separate AccessLogs, so that
// older ones can be deleted whole. A record whose number does not follow the one before also begins a new AccessLog.
func Pack(connection v1.ConnectionReference, records []Record) (segments []v1.AccessLogSpec, _ error) {
	var lines [][]byte
	for i, record := range records {
		line, err := json.Marshal(record)
		if len(line) >= maxSegmentBytes {
			line, err = json.Marshal(record.withShortNames())
		}
		if err != nil {
			return nil, fmt.Errorf("encode record %d: %w", record.Sequence, err)
		}
		at, startsBaseline := metav1.NewTime(record.Time.Truncate(time.Second)), record.Baseline != nil && record.Baseline.Part == 1
		followsBaseline := i > 0 && record.Baseline == nil && records[i-1].Baseline != nil
		if i == 0 || startsBaseline || followsBaseline || record.Sequence != records[i-1].Sequence+1 || len(lines[len(lines)-1])+len(line) >= maxSegmentBytes {
			segments = append(segments, v1.AccessLogSpec{Version: Version, ConnectionRef: connection, FirstSequence: record.Sequence, From: at, Until: at})
			lines = append(lines, nil)
		}
		segment := &segments[len(segments)-1]
		if startsBaseline {
			segment.BaselineRecords = int32(record.Baseline.Parts) //nolint:gosec // A part holds hundreds of people.
		}
		if segment.LastSequence = record.Sequence; at.Before(&segment.From) {
			segment.From = at
		} else if segment.Until.Before(&at) {
			segment.Until = at
		}
		lines[len(lines)-1] = append(append(lines[len(lines)-1], line...), '\n')
	}
	writer := gzip.NewWriter(nil)
	for i := range segments {
		var compressed bytes.Buffer
		writer.Reset(&compressed)
		if _, err := writer.Write(lines[i]); cmp.Or(err, writer.Close()) != nil {
			return nil, errors.New("compress the records")
		}
		segments[i].Records = compressed.Bytes()
	}
	return segments, nil
}

// withShortNames cuts the names that people can choose for themselves. One huge name would otherwise make an
// AccessLog that the API server refuses, and so stop the whole history.
func (r Record) withShortNames() Record {
	const maxName = 256
	short := func(name string) string { return strings.ToValidUTF8(name[:min(len(name), maxName)], "") }
	shorten := func(person Person) Person {
		person.Username, person.Email = short(person.Username), short(person.Email)
		return person
	}
	if r.Person != nil {
		r.Person = new(shorten(*r.Person))
	}
	if r.Type == AccountUpdated {
		r.Before, r.After = mapped(r.Before, short), mapped(r.After, short)
	}
	if r.Baseline != nil {
		r.Baseline = new(*r.Baseline)
		r.Baseline.People = mapped(r.Baseline.People, shorten)
	}
	return r
}

func mapped[T any](items []T, change func(T) T) (changed []T) {
	for _, item := range items {
		changed = append(changed, change(item))
	}
	return changed
}

// Unpack returns the records of the AccessLogs, which must be one connection's and in order.
func Unpack(segments ...v1.AccessLog) (log Log, _ error) {
	for _, segment := range segments {
		records, err := unpack(segment.Spec)
		if err != nil {
			return nil, fmt.Errorf("AccessLog %s/%s %w", segment.Namespace, segment.Name, err)
		}
		log = append(log, records...)
	}
	return log, nil
}

// ErrDamaged marks an AccessLog whose records cannot be read.
var ErrDamaged = errors.New("is damaged")

func unpack(segment v1.AccessLogSpec) (records []Record, _ error) {
	if segment.Version != Version {
		return nil, fmt.Errorf("has format version %d, and this release reads %d; upgrade", segment.Version, Version)
	}
	reader, err := gzip.NewReader(bytes.NewReader(segment.Records))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	for decoder := json.NewDecoder(io.LimitReader(reader, maxDecodedBytes)); ; {
		var record Record
		if err := decoder.Decode(&record); errors.Is(err, io.EOF) {
			if len(records) == 0 || records[0].Sequence != segment.FirstSequence || records[len(records)-1].Sequence != segment.LastSequence {
				return nil, fmt.Errorf("%w: it does not hold records %d to %d", ErrDamaged, segment.FirstSequence, segment.LastSequence)
			}
			return records, nil
		} else if err := cmp.Or(err, record.Check()); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
		}
		records = append(records, record)
	}
}

// Sort puts one connection's AccessLogs in order.
func Sort(segments []v1.AccessLog) {
	slices.SortFunc(segments, func(a, b v1.AccessLog) int { return cmp.Compare(a.Spec.FirstSequence, b.Spec.FirstSequence) })
}

// LastBaseline returns the position of the last of the sorted AccessLogs that begins a whole baseline from before
// the time; -1 if there is none. It does not look at their records.
func LastBaseline(segments []v1.AccessLog, before time.Time) int {
	for i, segment := range slices.Backward(segments) {
		// Until is rounded down to the second. From cannot be used, because a gap can be dated before the baseline that it follows.
		if spec := segment.Spec; spec.BaselineRecords > 0 && spec.Until.Add(time.Second).Before(before) &&
			reaches(segments[i:], spec.FirstSequence+int64(spec.BaselineRecords)-1) {
			return i
		}
	}
	return -1
}

// Complete reports whether no record is missing between the sorted AccessLogs.
func Complete(segments []v1.AccessLog) bool {
	return len(segments) == 0 || reaches(segments, segments[len(segments)-1].Spec.LastSequence)
}

// reaches reports whether the AccessLogs hold every record up to the sequence number.
func reaches(segments []v1.AccessLog, sequence int64) bool {
	for i, segment := range segments {
		if i > 0 && segment.Spec.FirstSequence != segments[i-1].Spec.LastSequence+1 {
			return false
		}
		if segment.Spec.LastSequence >= sequence {
			return true
		}
	}
	return false
}

// Around returns those of the sorted AccessLogs that Log.At needs for a time.
func Around(segments []v1.AccessLog, at time.Time) []v1.AccessLog {
	first, end := max(LastBaseline(segments, at), 0), 0
	for i, segment := range segments {
		if !segment.Spec.From.After(at) {
			end = i + 1
		}
	}
	// One more shows that the records go on, and that none is missing.
	return segments[first:min(end+1, len(segments))]
}
