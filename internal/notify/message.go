package notify

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// These bound texts in bytes, so that no receiver has cause to refuse a message as too large.
const (
	maxDescription = 1024
	maxField       = 320
	maxSummaryLine = 160
)

// message is one record, or the summary of a burst.
type message struct {
	// records are the first few of a burst.
	records []history.Record
	last    history.Record
	count   int
	byType  map[history.Type]int
}

func (m *message) first() history.Record { return m.records[0] }

func (m *message) isSummary() bool { return m.count > 1 }

// id is the same at each attempt and after a restart. The time tells apart records that got the same number
// before and after a history was deleted.
func (m *message) id(connection plan.ConnectionKey) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %d %d %d", connection.Path(), m.first().Sequence, m.last.Sequence, m.last.Time.UnixMilli()))
	return hex.EncodeToString(sum[:16])
}

// lines are the message for people. They hold users' text, but no line break of theirs.
func (m *message) lines(connection plan.ConnectionKey) []string {
	first := m.first()
	lines := []string{fmt.Sprintf("%s on %s at %s", first.Cause, connection.Path(), plan.Timestamp(first.Time))}
	if m.isSummary() {
		noun := "changes"
		if first.Type == history.Notice {
			noun = "notices"
		}
		lines = append(lines, fmt.Sprintf("%d %s until %s:", m.count, noun, plan.Timestamp(m.last.Time)))
		for _, record := range m.records {
			lines = append(lines, oneLine(record.Describe(), maxSummaryLine))
		}
		return append(lines, fmt.Sprintf("and %d more, in records %d to %d of the history", m.count-len(m.records), first.Sequence, m.last.Sequence))
	}
	lines = append(lines, oneLine(first.Describe(), maxDescription))
	for _, field := range [][2]string{{"Reason", first.Reason}, {"Object", first.Object}, {"Group", first.Group}, {"Author", first.Author}} {
		if field[1] != "" {
			lines = append(lines, field[0]+": "+oneLine(field[1], maxField))
		}
	}
	return lines
}

// oneLine replaces line breaks and bidirectional control characters, with which a text could fake a part of the message.
func oneLine(text string, limit int) string {
	return plan.Clip(strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			return ' '
		}
		return r
	}, text), limit)
}

// request is a message in a receiver's format.
type request struct {
	id, contentType string
	body            []byte
}

func encode(format v1.NotificationFormat, connection plan.ConnectionKey, m *message) (request, error) {
	if format == v1.NotificationCloudEvents {
		return asCloudEvent(connection, m)
	}
	return asSlackMessage(connection, m)
}
