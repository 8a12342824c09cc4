package controller

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/go-logr/logr"
	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	ctrlmetrics "sigs.k8s.io/controller-runtime/pkg/metrics"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
)

const connectionLabel = "connection"

// The states of a revocation that has not been seen done.
const (
	revocationPending = "pending"
	revocationHeld    = "held"
	revocationOverdue = "overdue"
)

func gauge(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(name, help, labels, nil)
}

var (
	objectsGauge   = gauge("rolesync_objects", "Objects by the reason and status of their Ready condition.", "kind", "reason", "ready")
	unmanagedGauge = gauge("rolesync_unmanaged_grants", "Grants that no binding names.", connectionLabel)
	listingAge     = gauge("rolesync_listing_age_seconds",
		"Time since the last whole listing, or since the connection started if it has had none.", connectionLabel)
	listingInterval = gauge("rolesync_listing_interval_seconds", "The connection's interval.", connectionLabel)
	revocationAge   = gauge("rolesync_oldest_revocation_age_seconds",
		"Age of the oldest revocation that is pending, held by the brake, or overdue after an expiry; 0 if there is none.",
		connectionLabel, "state")
	historyFailing       = gauge("rolesync_history_failing_seconds", "For how long the connection's history could not be written; 0 if it can.", connectionLabel)
	notificationsFailing = gauge("rolesync_notifications_failing_seconds",
		"For how long one of the connection's receivers could not be served; 0 if all can.", connectionLabel)
	credentialExpiry = gauge("rolesync_credential_expiry_timestamp_seconds", "When the credential expires, if it does.", connectionLabel)
)

// metrics has no label for a user or an object. Its gauges are worked out from the index at each
// scrape, so they cannot differ from what kubectl shows.
type metrics struct {
	index     *plan.Index
	views     *org.Views
	histories *histories
	log       logr.Logger

	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
	throttled *prometheus.CounterVec
	repairs   *prometheus.CounterVec
	panics    *prometheus.CounterVec
}

func newMetrics(index *plan.Index, views *org.Views, histories *histories, log logr.Logger) *metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	return &metrics{
		index: index, views: views, histories: histories, log: log,
		requests: counter("rolesync_backend_requests_total", "Requests to the backend, by how they ended.", connectionLabel, "outcome"),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "rolesync_backend_request_duration_seconds", Help: "Time that the backend took, without the wait for the rate limit.",
			Buckets: []float64{.01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30},
		}, []string{connectionLabel}),
		throttled: counter("rolesync_backend_throttled_seconds_total", "Time for which the backend asked to be left alone.", connectionLabel),
		repairs:   counter("rolesync_drift_repaired_total", "Changes at the backend that were undone.", connectionLabel, "kind"),
		panics:    counter("rolesync_panics_total", "Panics that were recovered in a job or a listing. Each is a bug.", connectionLabel),
	}
}

// Start implements manager.Runnable, so that only the leader exports the metrics.
func (m *metrics) Start(context.Context) error {
	ctrlmetrics.Registry.MustRegister(m, m.requests, m.durations, m.throttled, m.repairs, m.panics)
	return nil
}

// meter implements org.Meter.
type meter struct {
	requests  map[backend.Outcome]prometheus.Counter
	duration  prometheus.Observer
	throttled prometheus.Counter
	panics    prometheus.Counter
	log       logr.Logger
}

// of also starts each of the connection's counters at zero; otherwise a first increase would go unseen.
func (m *metrics) of(key plan.ConnectionKey) meter {
	label := key.Path()
	measured := meter{
		requests: map[backend.Outcome]prometheus.Counter{},
		duration: m.durations.WithLabelValues(label), throttled: m.throttled.WithLabelValues(label),
		panics: m.panics.WithLabelValues(label), log: m.log.WithValues(connectionLabel, label),
	}
	for _, outcome := range []backend.Outcome{
		backend.OutcomeSuccess, backend.OutcomeClientError, backend.OutcomeServerError, backend.OutcomeThrottled, backend.OutcomeNetworkError,
	} {
		measured.requests[outcome] = m.requests.WithLabelValues(label, string(outcome))
	}
	for _, kind := range managedKinds {
		m.repairs.WithLabelValues(label, kind.name)
	}
	return measured
}

func (m meter) Request(outcome backend.Outcome, took time.Duration) {
	m.requests[outcome].Inc()
	m.duration.Observe(took.Seconds())
}

func (m meter) Paused(added time.Duration) { m.throttled.Add(added.Seconds()) }

func (m meter) Panicked(value string, stack []byte) {
	m.panics.Inc()
	m.log.Error(errors.New(value), "recovered from a panic; please report this as a bug", "stack", string(stack))
}

func (m *metrics) repaired(key plan.ConnectionKey, kind string) {
	m.repairs.WithLabelValues(key.Path(), kind).Inc()
}

func (m *metrics) forget(key plan.ConnectionKey) {
	for _, vector := range []*prometheus.MetricVec{
		m.requests.MetricVec, m.durations.MetricVec, m.throttled.MetricVec, m.repairs.MetricVec, m.panics.MetricVec,
	} {
		vector.DeletePartialMatch(prometheus.Labels{connectionLabel: key.Path()})
	}
}

// Describe implements prometheus.Collector.
func (*metrics) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		objectsGauge, unmanagedGauge, listingAge, listingInterval, revocationAge, historyFailing, notificationsFailing, credentialExpiry,
	} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (m *metrics) Collect(out chan<- prometheus.Metric) {
	emit := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	tally := tally{now: time.Now(), objects: map[objectClass]int{}, oldest: map[revocationClass]time.Duration{}}
	for _, object := range m.index.List() {
		if managed, is := object.(plan.ManagedObject); is {
			tally.addManaged(managed, m.index.Connection(plan.PolicyOf(managed).Connection))
			continue
		}
		if block := plan.NewBlock(object); block != nil {
			tally.addBlock(block, m.index.ReachedBy(block))
			continue
		}
		key, isConnection := plan.ConnectionOf(object)
		if !isConnection {
			tally.count(plan.KeyOf(object).Kind, object.Progress(), object.GetGeneration())
			continue
		}
		connection := m.index.Connection(key)
		if connection == nil {
			continue
		}
		tally.addConnection(connection)
		label, status := connection.Key.Path(), connection.Status
		emit(listingInterval, connection.Interval().Seconds(), label)
		if view := m.views.View(connection.Key); view != nil {
			emit(listingAge, time.Since(view.ListedAt()).Seconds(), label)
		}
		if history := m.histories.of(key); history != nil {
			emit(historyFailing, tally.now.Sub(cmp.Or(history.Status().FailingSince, tally.now)).Seconds(), label)
		}
		if notifier := m.histories.notifierOf(key); notifier != nil {
			emit(notificationsFailing, longestFailure(notifier.Status(), tally.now).Seconds(), label)
		}
		if status.UnmanagedGrants != nil {
			emit(unmanagedGauge, float64(status.UnmanagedGrants.Total), label)
		}
		if expiry := status.Credential.ExpiresAt; expiry != nil {
			emit(credentialExpiry, float64(expiry.Unix()), label)
		}
	}
	for key, number := range tally.objects {
		emit(objectsGauge, float64(number), key.kind, key.reason, string(key.ready))
	}
	for key, age := range tally.oldest {
		emit(revocationAge, age.Seconds(), key.connection.Path(), key.state)
	}
}

type objectClass struct {
	kind   string
	reason string
	ready  metav1.ConditionStatus
}

type revocationClass struct {
	connection plan.ConnectionKey
	state      string
}

// tally is one scrape's sums.
type tally struct {
	now     time.Time
	objects map[objectClass]int
	oldest  map[revocationClass]time.Duration
}

// count returns the Ready condition, or one that stands for an object not yet looked at.
func (t tally) count(kind string, progress *v1.Progress, generation int64) metav1.Condition {
	ready := metav1.Condition{Status: metav1.ConditionFalse, Reason: v1.ReasonProgressing}
	if saved := meta.FindStatusCondition(progress.Conditions, v1.ConditionReady); saved != nil && saved.ObservedGeneration == generation {
		ready = *saved
	}
	t.objects[objectClass{kind, ready.Reason, ready.Status}]++
	return ready
}

func (t tally) waitingSince(connection plan.ConnectionKey, state string, since time.Time) {
	class := revocationClass{connection, state}
	t.oldest[class] = max(t.oldest[class], t.now.Sub(since))
}

// dueAt is when a deleted object is to take access away. The connection may be nil.
func dueAt(object plan.Object, connection *plan.Connection) time.Time {
	return cmp.Or(connection.DelayEnd(object), object.GetDeletionTimestamp().Time)
}

func (t tally) addManaged(object plan.ManagedObject, connection *plan.Connection) {
	policy := plan.PolicyOf(object)
	ready := t.count(policy.Kind, object.Progress(), object.GetGeneration())
	binding, is := object.(*v1.UserRoleBinding)
	switch {
	case plan.HeldByBrake(object) && policy.Deleted:
		t.waitingSince(policy.Connection, revocationHeld, dueAt(object, connection))
	case plan.HeldByBrake(object) && !ready.LastTransitionTime.IsZero():
		t.waitingSince(policy.Connection, revocationHeld, ready.LastTransitionTime.Time)
	case !is || policy.ClaimOrganization == "":
	case plan.PhaseOf(binding, t.now).PastExpiry():
		t.waitingSince(policy.Connection, revocationOverdue, plan.Expiry(binding))
	case policy.Deleted:
		t.waitingSince(policy.Connection, revocationPending, dueAt(object, connection))
	case ready.Reason == v1.ReasonNotRevoked,
		ready.Status == metav1.ConditionFalse && !ready.LastTransitionTime.IsZero() &&
			plan.Key(binding.Status.Claim.Selector) != plan.SelectorKey(binding.Spec.User):
		// The binding has moved on from a user or a role that it has yet to revoke.
		t.waitingSince(policy.Connection, revocationPending, ready.LastTransitionTime.Time)
	}
}

// addBlock counts a revocation on each connection where the person may still have access.
func (t tally) addBlock(block *plan.Block, reached []plan.ConnectionKey) {
	t.count(block.Key.Kind, &block.Status.Progress, block.Object.GetGeneration())
	for _, entry := range block.Status.Organizations {
		if entry.Since == nil || entry.State != v1.AccessNotRevoked && (entry.State != v1.AccessPending || len(entry.Remaining) == 0) {
			continue
		}
		if i := slices.IndexFunc(reached, func(key plan.ConnectionKey) bool { return key.Path() == entry.Connection }); i >= 0 {
			t.waitingSince(reached[i], revocationPending, entry.Since.Time)
		}
	}
}

// addConnection counts the revocations of blocked users and of unmanaged grants too.
func (t tally) addConnection(connection *plan.Connection) {
	for _, state := range []string{revocationPending, revocationHeld, revocationOverdue} {
		t.waitingSince(connection.Key, state, t.now)
	}
	ready := t.count(connection.Key.Kind(), &connection.Status.Progress, connection.Object.GetGeneration())
	blockedHolds := slices.ContainsFunc(connection.Status.BlockedUsers, func(user v1.BlockedUser) bool { return user.State == v1.BlockNotRevoked })
	switch {
	case ready.Reason == v1.ReasonNotRevoked, blockedHolds && !ready.LastTransitionTime.IsZero():
		t.waitingSince(connection.Key, revocationPending, ready.LastTransitionTime.Time)
	case ready.Reason == v1.ReasonRevocationHeld:
		t.waitingSince(connection.Key, revocationHeld, ready.LastTransitionTime.Time)
	}
}
