package notify

import (
	"cmp"
	"slices"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
)

const (
	// maxSingle is the longest series of records of one cause that is still sent one by one.
	maxSingle = 50
	// seriesGap ends a series in a backlog, so that changes which only piled up do not count as a burst.
	seriesGap = 15 * time.Second
	// maxNamed is how many records a summary spells out.
	maxNamed = 10
)

// batch sorts records into series of one cause. It keeps few records of a long series.
type batch struct {
	// through is the number of the last record that was read.
	through int64
	// singleBurst says that the records came within one wait for quiet, so no gap ends a series.
	singleBurst bool
	// advancesCursor is set by any change or notice, wanted or not.
	advancesCursor bool
	kept           int
	all            []*message
	open           map[v1.Cause]*message
}

func newBatch(read int64, singleBurst bool) *batch {
	return &batch{through: read, singleBurst: singleBurst, open: map[v1.Cause]*message{}}
}

func (b *batch) add(record history.Record, wanted bool) {
	if !record.IsChange() && record.Type != history.Notice {
		return
	}
	if b.advancesCursor = true; !wanted {
		return
	}
	series := b.open[record.Cause]
	if series == nil || !b.singleBurst && record.Time.Sub(series.last.Time) > seriesGap {
		series = &message{byType: map[history.Type]int{}}
		b.all, b.open[record.Cause] = append(b.all, series), series
	}
	if len(series.records) < maxSingle {
		series.records = append(series.records, record)
		b.kept++
	}
	series.last = record
	series.count++
	series.byType[record.Type]++
}

// messages are in the order of their first records.
func (b *batch) messages() (all []*message) {
	for _, series := range b.all {
		if series.count > maxSingle {
			series.records = series.records[:maxNamed]
			all = append(all, series)
			continue
		}
		for i, record := range series.records {
			all = append(all, &message{records: series.records[i : i+1], last: record, count: 1})
		}
	}
	slices.SortFunc(all, func(a, b *message) int { return cmp.Compare(a.first().Sequence, b.first().Sequence) })
	return all
}
