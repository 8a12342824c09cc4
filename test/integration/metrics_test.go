package integration

import (
	"net/http"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/prometheus/common/model"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
	"github.com/rolesync/rolesync/test/harness"
	"github.com/rolesync/rolesync/test/monitoring"
)

var _ = Describe("Metrics", Label("operations"), Ordered, startsEarly, ContinueOnFailure, func() {
	const (
		requests      = "rolesync_backend_requests_total"
		repairs       = "rolesync_drift_repaired_total"
		revocationAge = "rolesync_oldest_revocation_age_seconds"
		listingAge    = "rolesync_listing_age_seconds"
	)
	var (
		metered *monitoring.Cluster
		org     *harness.Org
		server  *opusdns.Server

		zero     = ConsistOf(BeZero())
		positive = ConsistOf(BeNumerically(">", 0))
	)
	BeforeAll(func() { metered = monitoring.StartCluster() })
	BeforeEach(func() { org, server = metered.NewOpusDNS() })

	// own reads a metric of the spec's connection.
	own := func(name model.LabelValue, labels model.LabelSet) func() []float64 {
		return metered.Values(name, labels.Merge(model.LabelSet{"connection": monitoring.ConnectionLabel(org)}))
	}
	oldest := func(state model.LabelValue) func() []float64 {
		return own(revocationAge, model.LabelSet{"state": state})
	}

	// This comes first, while the cluster holds no other spec's objects.
	It("counts objects by kind and reason, and follows them as they change and go", func() {
		objects := func(kind, reason, ready model.LabelValue) func() []float64 {
			return metered.Values("rolesync_objects", model.LabelSet{"kind": kind, "reason": reason, "ready": ready})
		}
		_, jane := support(org.Connect())
		org.Create(org.Binding("late", "late", "support-staff"))
		Eventually(objects("OrgConnection", "Connected", "True")).Should(ConsistOf(1.0))
		Eventually(objects("OrgRole", "Synced", "True")).Should(ConsistOf(1.0))
		Eventually(objects("UserRoleBinding", "UserNotFound", "False")).Should(ConsistOf(1.0))

		server.AddUser("late", "late@example.com")
		Eventually(objects("UserRoleBinding", "Synced", "True")).Should(ConsistOf(2.0))
		Expect(objects("UserRoleBinding", "UserNotFound", "False")()).To(BeEmpty())
		org.Delete(jane)
		org.AwaitGone(jane)
		Eventually(metered.Values("rolesync_objects", model.LabelSet{"kind": "UserRoleBinding"})).Should(ConsistOf(1.0))
	})

	It("counts and times every request that the backend saw", func() {
		org.Connection.Spec.Interval.Duration = never
		support(org.Connect())
		Eventually(func(g Gomega) {
			seen, _ := server.Traffic().Counts()
			counted := 0.0
			for _, number := range own(requests, nil)() {
				counted += number
			}
			g.Expect(counted).To(BeEquivalentTo(seen))
			g.Expect(own("rolesync_backend_request_duration_seconds_count", nil)()).To(ConsistOf(counted))
		}).Should(Succeed())
		Expect(own(requests, model.LabelSet{"outcome": "success"})()).To(positive)
		Expect(own("rolesync_backend_request_duration_seconds_sum", nil)()).To(positive)
	})

	DescribeTable("tells how a request ended",
		func(outcome string, fault sandbox.Fault) {
			org.Connect()
			count := own(requests, model.LabelSet{"outcome": model.LabelValue(outcome)})
			Expect(count()).To(zero)
			org.Inject(fault)
			Eventually(count).Should(positive)
		},
		Entry("with a refusal", "client_error", sandbox.Fault{Answer: sandbox.Status(http.StatusForbidden, "")}),
		Entry("with a server error", "server_error", sandbox.Fault{Answer: sandbox.Status(http.StatusBadGateway, "")}),
		Entry("with throttling", "throttled", sandbox.Fault{Answer: sandbox.Throttle("1")}),
		Entry("with a broken connection", "network_error", sandbox.Fault{LoseAnswer: true}),
	)

	It("adds up the time that the backend asks for", func() {
		throttled := own("rolesync_backend_throttled_seconds_total", nil)
		org.Connect()
		Expect(throttled()).To(zero)
		org.Inject(sandbox.Fault{Answer: sandbox.Throttle("40"), Times: 1})
		Eventually(throttled).Should(ConsistOf(BeNumerically("~", 40, 10)))
	})

	It("counts a repair of drift, and no change that the spec asked for", func() {
		role, binding := support(org.Connect())
		org.Edit(role, func() { role.Spec.Permissions = []string{"dns:read"} })
		org.AwaitSynced(role, binding)
		Expect(own(repairs, nil)()).To(HaveEach(BeZero()))

		server.SetRoles("jane.doe", "viewer")
		Eventually(own(repairs, model.LabelSet{"kind": "UserRoleBinding"})).Should(ConsistOf(1.0))
		Expect(own(repairs, model.LabelSet{"kind": "OrgRole"})()).To(zero)
		widened := org.Stored("support_staff")
		widened.Permissions = []string{"dns:manage"}
		server.PutRole(widened)
		Eventually(own(repairs, model.LabelSet{"kind": "OrgRole"})).Should(ConsistOf(1.0))
	})

	It("does not count an expiry or a revocation as drift", func() {
		_, standing := support(org.Connect())
		temporary := org.BuiltInBinding("temporary", "jane.doe", "viewer")
		temporary.Spec.ExpiresAt = expiryIn(time.Hour)
		org.Create(temporary)
		org.Await(standing, v1.ReasonOverridden)
		org.AwaitSynced(temporary)
		org.Edit(temporary, func() { temporary.Spec.ExpiresAt.Time = time.Now().Add(3 * time.Second) })
		org.Await(temporary, v1.ReasonExpired)
		org.AwaitSynced(standing)
		org.Delete(standing)
		org.AwaitGone(standing)
		Expect(own(repairs, nil)()).To(HaveEach(BeZero()))
		Eventually(own(revocationAge, nil)).Should(ConsistOf(0.0, 0.0, 0.0))
	})

	It("counts the grants that no binding names", func() {
		unmanaged := own("rolesync_unmanaged_grants", nil)
		server.SetRoles("adam.admin")
		org.Connect()
		Eventually(unmanaged).Should(zero)
		server.SetRoles("dev", "viewer")
		Eventually(unmanaged).Should(ConsistOf(1.0))
		org.Create(org.BuiltInBinding("dev", "dev", "viewer"))
		Eventually(unmanaged).Should(zero)
	})

	It("lets the listing's age grow while the backend is down", func() {
		org.Connect()
		Expect(own("rolesync_listing_interval_seconds", nil)()).To(ConsistOf(1.0))
		lift := org.Inject(sandbox.Fault{Answer: sandbox.Status(http.StatusServiceUnavailable, "")})
		Eventually(own(listingAge, nil)).Should(ConsistOf(BeNumerically(">", 3)))
		lift()
		Eventually(own(listingAge, nil)).Should(ConsistOf(BeNumerically("<", 3)))
	})

	It("shows a revocation as held, then as pending until the access is seen gone", func() {
		org.Connection.Spec.MaxRevocations = new(int32(0))
		_, binding := support(org.Connect())
		Expect(own(revocationAge, nil)()).To(ConsistOf(0.0, 0.0, 0.0))
		org.Delete(binding)
		org.Await(binding, v1.ReasonRevocationHeld)
		Eventually(oldest("held")).Should(positive)
		Expect(oldest("pending")()).To(zero)

		lift := org.Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		org.Annotate(org.Connection, v1.AnnotationAllowRevocations, "meant")
		org.Await(binding, v1.ReasonNotRevoked)
		Eventually(oldest("pending")).Should(positive)
		Eventually(oldest("held")).Should(zero)

		lift()
		org.AwaitGone(binding)
		Eventually(own(revocationAge, nil)).Should(ConsistOf(0.0, 0.0, 0.0))
	})

	It("measures an overdue revocation from the expiry", func() {
		_, binding := support(org.Connect())
		lift := org.Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		org.Edit(binding, func() { binding.Spec.ExpiresAt = expiryIn(-time.Hour) })
		Eventually(oldest("overdue")).Should(ConsistOf(BeNumerically(">=", time.Hour.Seconds())))
		lift()
		org.Await(binding, v1.ReasonExpired)
		Eventually(oldest("overdue")).Should(zero)
	})

	It("shows the earlier user of a binding that was moved as pending", func() {
		_, binding := support(org.Connect())
		lift := org.Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		org.Edit(binding, func() { binding.Spec.User.Username = "sam.lee" })
		org.Await(binding, v1.ReasonNotRevoked)
		Eventually(oldest("pending")).Should(positive)
		lift()
		org.AwaitSynced(binding)
		Eventually(oldest("pending")).Should(zero)
	})

	It("shows a blocked user who keeps a role as pending", func() {
		server.SetRoles("dev", "viewer")
		org.Connect()
		lift := org.Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		org.Edit(org.Connection, func() { org.Connection.Spec.BlockedUsers = []string{"dev"} })
		Eventually(oldest("pending")).Should(positive)
		lift()
		Eventually(func() []string { return org.Held("dev") }).Should(BeEmpty())
		Eventually(oldest("pending")).Should(zero)
	})

	It("gives the credential's expiry only if it has one", func() {
		expiry, expires := own("rolesync_credential_expiry_timestamp_seconds", nil), time.Now().Add(48*time.Hour)
		org.Connect()
		Expect(expiry()).To(BeEmpty())
		server.SetKeyExpiry(server.AdminKey().ID, expires)
		Eventually(expiry).Should(ConsistOf(float64(expires.Unix())))
	})

	It("labels a cluster-scoped connection by its name, and drops its series when it goes", func() {
		shared := org.SharedConnection()
		org.Create(org.Credential, shared)
		org.Await(shared, v1.ReasonConnected)
		Expect(metered.Values(requests, model.LabelSet{"connection": model.LabelValue(org.Name), "outcome": "success"})()).To(positive)
		org.Delete(shared)
		Eventually(metered.Scrape).ShouldNot(ContainElement(HaveField("Metric", ContainElement(model.LabelValue(org.Name)))))
	})

	It("has no label for a user or an object", func() {
		support(org.Connect())
		labels := map[model.LabelName]bool{}
		for _, sample := range metered.Scrape() {
			Expect(sample.Metric.String()).NotTo(MatchRegexp(`jane|support.staff`))
			if strings.HasPrefix(sample.Metric.String(), "rolesync_") {
				for name := range sample.Metric {
					labels[name] = true
				}
			}
		}
		Expect(labels).To(Equal(map[model.LabelName]bool{
			"__name__": true, "connection": true, "kind": true, "reason": true, "ready": true, "outcome": true, "state": true, "le": true,
		}))
	})
})
