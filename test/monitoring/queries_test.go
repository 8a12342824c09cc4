package monitoring

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/prometheus/common/model"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/test/harness"
)

// minutes outlasts the longest wait of an alert.
const minutes = 130

// situation is a connection in order, and one for each group of troubles.
type situation struct {
	sound, neglected, paused, failing *harness.Org
}

func arrange(cluster *Cluster) (s situation) {
	GinkgoHelper()
	grant := func(org *harness.Org, username string) *v1.UserRoleBinding {
		binding := org.BuiltInBinding(username, username, "viewer")
		org.Create(binding)
		org.AwaitSynced(binding)
		return binding
	}
	awaitAboveZero := func(name model.LabelValue, org *harness.Org, labels model.LabelSet) {
		GinkgoHelper()
		Eventually(cluster.Values(name, labels.Merge(model.LabelSet{"connection": ConnectionLabel(org)}))).Should(ContainElement(BeNumerically(">", 0)))
	}
	const revocationAge = "rolesync_oldest_revocation_age_seconds"

	s.sound, _ = cluster.NewOpusDNS()
	s.sound.Server.SetRoles("adam.admin")
	grant(s.sound.Connect(), "jane.doe")

	neglected, server := cluster.NewOpusDNS()
	s.neglected, neglected.Connection.Spec.MaxRevocations = neglected, new(int32(0))
	server.SetKeyExpiry(server.AdminKey().ID, time.Now().Add(24*time.Hour))
	server.SetRoles("dev", "viewer")
	neglected.BreakHistory()
	neglected.Connection.Spec.Notifications = []v1.Notification{{SecretRef: v1.LocalSecretReference{Name: "missing"}}}
	grant(neglected.Connect(), "jane.doe")
	awaitAboveZero("rolesync_history_failing_seconds", neglected, nil)
	awaitAboveZero("rolesync_notifications_failing_seconds", neglected, nil)
	server.SetRoles("jane.doe")
	neglected.Delete(grant(neglected, "sam.lee"))
	awaitAboveZero("rolesync_drift_repaired_total", neglected, nil)
	awaitAboveZero(revocationAge, neglected, model.LabelSet{"state": "held"})

	s.paused, _ = cluster.NewOpusDNS()
	deleted, expired := grant(s.paused.Connect(), "jane.doe"), grant(s.paused, "sam.lee")
	s.paused.Edit(s.paused.Connection, func() { s.paused.Connection.Spec.Suspend = true })
	s.paused.Await(s.paused.Connection, v1.ReasonConnected)
	s.paused.Delete(deleted)
	s.paused.Edit(expired, func() { expired.Spec.ExpiresAt = &metav1.Time{Time: time.Now().Add(-time.Minute)} })
	awaitAboveZero(revocationAge, s.paused, model.LabelSet{"state": "pending"})
	awaitAboveZero(revocationAge, s.paused, model.LabelSet{"state": "overdue"})

	s.failing, _ = cluster.NewOpusDNS()
	s.failing.Inject(sandbox.Fault{Answer: sandbox.Status(http.StatusInternalServerError, "")})
	s.failing.Create(s.failing.Credential, s.failing.Connection)
	s.failing.Await(s.failing.Connection, v1.ReasonBackendUnavailable)
	s.failing.Inject(sandbox.Fault{Answer: sandbox.Throttle("30")})
	awaitAboveZero("rolesync_backend_throttled_seconds_total", s.failing, nil)
	return s
}

// prolong makes series of one scrape, as if nobody stepped in: what has been counted happens again
// every minute, what waits gets older, and the rest stays.
func (s situation) prolong(scraped model.Vector) (input []series) {
	for _, sample := range scraped {
		name, start, step := string(sample.Metric[model.MetricNameLabel]), float64(sample.Value), 0.0
		switch {
		case !strings.HasPrefix(name, "rolesync_"):
			continue
		case strings.HasSuffix(name, "_total"), strings.HasPrefix(name, "rolesync_backend_request_duration_seconds"):
			step = start
		case name == "rolesync_oldest_revocation_age_seconds" && start > 0, strings.HasSuffix(name, "_failing_seconds") && start > 0,
			name == "rolesync_listing_age_seconds" && sample.Metric["connection"] == ConnectionLabel(s.failing):
			step = time.Minute.Seconds()
		case name == "rolesync_listing_age_seconds":
			start = 0 // a busy machine may have been late with this listing
		case strings.HasSuffix(name, "_timestamp_seconds"):
			start -= float64(time.Now().Unix()) // promtool's clock starts at zero
		}
		input = append(input, series{Series: sample.Metric.String(), Values: fmt.Sprintf("%f+%fx%d", start, step, minutes)})
	}
	return input
}

type dashboard struct {
	Templating struct {
		List []struct{ Type, Query string }
	}
	Panels []struct {
		Targets []struct{ Expr, LegendFormat string }
	}
}

// queries are those of the panels and variables, each asking for the labels that Grafana reads from
// its result.
func (d dashboard) queries() (queries []string) {
	GinkgoHelper()
	withLabel := func(query, label string) string {
		return fmt.Sprintf(`(%s) unless on (%s) vector(0)`, query, label)
	}
	variables := strings.NewReplacer("$connection", ".+", "$__rate_interval", "5m")
	for _, panel := range d.Panels {
		Expect(panel.Targets).NotTo(BeEmpty())
		for _, target := range panel.Targets {
			query := variables.Replace(target.Expr)
			for _, label := range regexp.MustCompile(`{{(\w+)}}`).FindAllStringSubmatch(target.LegendFormat, -1) {
				query = withLabel(query, label[1])
			}
			queries = append(queries, query)
		}
	}
	for _, variable := range d.Templating.List {
		if variable.Type == "query" {
			parts := regexp.MustCompile(`^label_values\((\w+), (\w+)\)$`).FindStringSubmatch(variable.Query)
			Expect(parts).NotTo(BeNil(), variable.Query)
			queries = append(queries, withLabel(parts[1], parts[2]))
		}
	}
	return queries
}

var _ = Describe("On what a real manager exports", Ordered, ContinueOnFailure, func() {
	var (
		given situation
		input []series
		end   = fmt.Sprint(minutes, "m")
	)

	BeforeAll(func() {
		needPromtool()
		cluster := StartCluster()
		given = arrange(cluster)
		input = given.prolong(cluster.Scrape())
	})

	It("each alert fires for its trouble, and none for a connection in order", func() {
		on := func(org *harness.Org) string { return fmt.Sprintf("connection=%q", ConnectionLabel(org)) }
		wanted := map[string]string{
			"RolesyncRevocationHeld":       on(given.neglected),
			"RolesyncDriftRecurring":       on(given.neglected) + `,kind="UserRoleBinding"`,
			"RolesyncCredentialExpiring":   on(given.neglected),
			"RolesyncHistoryFailing":       on(given.neglected),
			"RolesyncNotificationsFailing": on(given.neglected),
			"RolesyncUnmanagedGrants":      on(given.neglected),
			"RolesyncRevocationPending":    on(given.paused),
			"RolesyncExpiryOverdue":        on(given.paused),
			"RolesyncListingStale":         on(given.failing),
			"RolesyncBackendErrors":        on(given.failing),
			"RolesyncThrottled":            on(given.failing),
			"RolesyncObjectsNotReady":      `kind="OrgConnection",reason="BackendUnavailable"`,
		}
		Expect(alertNames()).To(ConsistOf(append(slices.Collect(maps.Keys(wanted)), "RolesyncAbsent")))
		var firing []string
		for name, labels := range wanted {
			firing = append(firing, fmt.Sprintf(`ALERTS{alertstate="firing",alertname=%q,%s}`, name, labels))
		}
		quiet := []string{"ALERTS{" + on(given.sound) + "}", `ALERTS{alertname="RolesyncAbsent"}`, `ALERTS{reason=~"Synced|Connected"}`}
		Expect(promtoolHolds(input, end, firing, quiet)).To(Succeed())
	})

	It("each of the dashboard's queries has an answer, with the labels of its legend", func() {
		var board dashboard
		Expect(json.Unmarshal(shipped("config/monitoring/dashboard.json"), &board)).To(Succeed())
		Expect(board.Panels).NotTo(BeEmpty())
		Expect(promtoolHolds(input, end, board.queries(), nil)).To(Succeed())
	})

	It("a query for a metric or a legend that is not exported would be caught", func() {
		Expect(promtoolHolds(input, end, []string{"rolesync_no_such_metric"}, nil)).NotTo(Succeed())
		var board dashboard
		Expect(json.Unmarshal([]byte(`{"panels": [{"targets": [{"expr": "rolesync_objects", "legendFormat": "{{user}}"}]}]}`), &board)).To(Succeed())
		Expect(promtoolHolds(input, end, board.queries(), nil)).NotTo(Succeed())
	})

	It("each metric is on the dashboard and in the docs", func() {
		board, docs := string(shipped("config/monitoring/dashboard.json")), string(shipped("docs/monitoring.md"))
		for _, one := range input {
			name := regexp.MustCompile(`(_bucket|_sum|_count)?\{.*`).ReplaceAllString(one.Series, "")
			Expect(board).To(ContainSubstring(name))
			Expect(docs).To(ContainSubstring("| `" + name + "` |"))
		}
	})
})
