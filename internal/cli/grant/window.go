package grant

import (
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/common/model"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/rolesync/rolesync/internal/plan"
)

// window always has a start, so that a maxDuration counts from the same moment however late the manifest is applied.
func (r Request) window() (notBefore, expiresAt *metav1.Time, err error) {
	length, err := parseLength(r.For)
	if err != nil {
		return nil, nil, err
	}
	start := r.Now
	if r.From != "" {
		if start, err = time.Parse(time.RFC3339, r.From); err != nil {
			return nil, nil, fmt.Errorf("--from %q is not a date and a time with its time zone; write it like 2027-01-04T09:00:00Z", r.From)
		}
	}
	start = start.Truncate(time.Second)
	end := start.Add(length).Truncate(time.Second)
	if !end.After(r.Now) {
		// Such a binding could revoke the role from someone who holds it.
		return nil, nil, fmt.Errorf("the access would end at %s, which has passed; check --from and --for", plan.Timestamp(end))
	}
	return new(metav1.NewTime(start)), new(metav1.NewTime(end)), nil
}

// parseLength takes Go's durations, and Prometheus's for days and weeks.
func parseLength(typed string) (time.Duration, error) {
	if typed == "" {
		return 0, errors.New("--for is required; say how long the access lasts, such as --for 2h")
	}
	length, err := time.ParseDuration(typed)
	if inDays, daysErr := model.ParseDuration(typed); daysErr == nil {
		length, err = time.Duration(inDays), nil
	}
	if err != nil || length < time.Second {
		return 0, fmt.Errorf("--for %q is not a duration of a second or more; write it like 90m, 2h, 1d12h or 1w", typed)
	}
	return length, nil
}
