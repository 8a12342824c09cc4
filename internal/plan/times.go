package plan

import (
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// storedTime drops the fraction of a second, as saving a status does.
func storedTime(exact *metav1.Time) *metav1.Time {
	if exact == nil {
		return nil
	}
	return new(metav1.NewTime(exact.Truncate(time.Second)))
}

func timeOrZero(optional *metav1.Time) time.Time {
	if optional == nil {
		return time.Time{}
	}
	return optional.Time
}

// earliest treats the zero time as never.
func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// Timestamp is how messages give a time.
func Timestamp(at time.Time) string { return at.UTC().Format(time.RFC3339) }

// shortDuration gives 4h for 4h0m0s.
func shortDuration(d time.Duration) string {
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}
