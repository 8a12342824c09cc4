package notify

import (
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/cloudevents/sdk-go/v2/event"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// The types of events. Receivers filter by them, so they never change.
const (
	typeChange  = "dev.rolesync.change.v1"
	typeNotice  = "dev.rolesync.notice.v1"
	typeSummary = "dev.rolesync.summary.v1"
)

// maxList bounds the bytes of one list, so that an event stays below the 64 KB that every intermediary must forward.
const maxList = 2048

// recordData is the data of a change or a notice.
type recordData struct {
	history.Record
	Text string `json:"text"`
	// Truncated says that the history has more of the record than this.
	Truncated bool `json:"truncated,omitempty"`
}

type summaryData struct {
	Cause         v1.Cause             `json:"cause"`
	Count         int                  `json:"count"`
	CountByType   map[history.Type]int `json:"countByType"`
	FirstSequence int64                `json:"firstSequence"`
	LastSequence  int64                `json:"lastSequence"`
	From          time.Time            `json:"from"`
	Until         time.Time            `json:"until"`
	// First describes the first few records.
	First []string `json:"first"`
}

// asCloudEvent uses the structured mode, in which a signature of the body covers the attributes too.
func asCloudEvent(connection plan.ConnectionKey, m *message) (request, error) {
	first, made := m.first(), event.New()
	made.SetID(m.id(connection))
	made.SetSource(sourceOf(connection))
	made.SetTime(first.Time)
	made.SetExtension("cause", string(first.Cause))

	var data any
	switch {
	case m.isSummary():
		made.SetType(typeSummary)
		data = summaryOf(m)
	case first.Type == history.Notice:
		made.SetType(typeNotice)
		data = dataOf(first)
	default:
		made.SetType(typeChange)
		data = dataOf(first)
	}
	if err := made.SetData(event.ApplicationJSON, data); err != nil {
		return request{}, fmt.Errorf("encode the event: %w", err)
	}
	body, err := made.MarshalJSON()
	return request{id: made.ID(), contentType: event.ApplicationCloudEventsJSON + "; charset=utf-8", body: body}, err
}

// sourceOf is the connection's path at the API server.
func sourceOf(connection plan.ConnectionKey) string {
	place := ""
	if connection.Namespace != "" {
		place = "namespaces/" + connection.Namespace
	}
	return path.Join("/apis", v1.GroupVersion.String(), place, strings.ToLower(connection.Kind())+"s", connection.Name)
}

func summaryOf(m *message) summaryData {
	data := summaryData{
		Cause: m.last.Cause, Count: m.count, CountByType: m.byType,
		FirstSequence: m.first().Sequence, LastSequence: m.last.Sequence, From: m.first().Time, Until: m.last.Time,
	}
	for _, record := range m.records {
		data.First = append(data.First, oneLine(record.Describe(), maxSummaryLine))
	}
	return data
}

func dataOf(record history.Record) recordData {
	data := recordData{Record: record, Text: oneLine(record.Describe(), maxDescription)}
	data.clip(maxDescription, &data.Message)
	data.clip(maxField, &data.Object, &data.Group, &data.Reason, &data.Author)
	if record.Person != nil {
		data.Person = new(*record.Person)
		data.clip(maxField, &data.Person.ID, &data.Person.Username, &data.Person.Email)
	}
	if record.Role != nil {
		data.Role = new(*record.Role)
		data.clip(maxField, &data.Role.Name)
	}
	data.Before, data.After = data.clipList(record.Before), data.clipList(record.After)
	return data
}

func (d *recordData) clip(limit int, texts ...*string) {
	for _, text := range texts {
		if len(*text) > limit {
			*text, d.Truncated = plan.Clip(*text, limit), true
		}
	}
}

func (d *recordData) clipList(items []string) []string {
	size := 0
	for i, item := range items {
		if size += len(item) + 1; size > maxList {
			d.Truncated = true
			return items[:i]
		}
	}
	return items
}
