package past

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// age is a duration that may begin with days. Five digits of days fit a time.Duration.
var age = regexp.MustCompile(`^(?:(\d{1,5})d)?(\d.*)?$`)

// ParseTime reads an RFC 3339 time, a date in UTC, or an age. For a date it returns the day's first and last
// moments, and otherwise the same time twice.
func ParseTime(typed string, now time.Time) (first, last time.Time, _ error) {
	typed = strings.TrimSpace(typed)
	if at, err := time.Parse(time.RFC3339, typed); err == nil && at.Unix() >= 0 {
		return at.UTC(), at.UTC(), nil
	}
	if date, err := time.Parse(time.DateOnly, typed); err == nil && date.Unix() >= 0 {
		return date, date.Add(day - time.Millisecond), nil
	}
	if parts := age.FindStringSubmatch(typed); parts != nil && typed != "" {
		days, _ := strconv.Atoi(parts[1]) // No days are 0.
		if rest, err := time.ParseDuration("0s" + parts[2]); err == nil {
			at := now.Add(-time.Duration(days) * day).Add(-rest).UTC()
			return at, at, nil
		}
	}
	return first, last, errors.New("write a time with its zone (2026-11-30T14:00:00Z), a date in UTC (2026-11-30), or an age (24h, 30d)")
}

// rowTime has the milliseconds, so that --at with a row's time gives the state after that change.
func rowTime(at time.Time) string { return at.UTC().Format("2006-01-02T15:04:05.000Z") }
