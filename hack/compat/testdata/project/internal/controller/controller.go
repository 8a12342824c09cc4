package controller

import "github.com/prometheus/client_golang/prometheus"

const connectionLabel = "connection"

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	objects = gauge("rolesync_objects", "Objects.", "kind", "ready")
	age     = gauge("rolesync_age_seconds", "Age.", connectionLabel)
	sample  = prometheus.MustNewConstMetric(age, prometheus.GaugeValue, 1, "default")

	counter = func(name string, labels ...string) prometheus.Collector {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name}, labels)
	}
	requests  = counter("rolesync_requests_total", connectionLabel, "outcome")
	repairs   = counter("rolesync_repairs_total")
	durations = prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "rolesync_duration_seconds"}, []string{connectionLabel})
)

type event struct{ reason, note string }

var eventReasons = map[int]string{1: "Granted", 2: "Revoked"}

func remains() event { return event{reason: "AccessRemains", note: "through a group"} }
