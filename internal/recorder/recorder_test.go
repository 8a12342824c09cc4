package recorder_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/fake"
	"sigs.k8s.io/controller-runtime/pkg/client/interceptor"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/engine"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/org"
	"github.com/rolesync/rolesync/internal/plan"
	"github.com/rolesync/rolesync/internal/recorder"
)

// These tests cover what takes days, on a simulated clock. The simulation in internal/controller covers causes
// and crashes, and test/integration a real API server.

const day = 24 * time.Hour

// scene plays the view and the API server of one recorder.
type scene struct {
	*WithT
	recorder *recorder.Recorder
	api      client.Client
	stop     func()
	writes   atomic.Int32
	refusing atomic.Bool
	// losingAnswers stores a write and reports a failure.
	losingAnswers atomic.Bool
	busy          atomic.Bool

	mu          sync.Mutex
	observation org.Observation
	roles       map[string][]string
}

func play(t *testing.T, retention time.Duration, test func(*scene)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := &scene{WithT: NewWithT(t), roles: map[string][]string{"jane": nil}}
		scheme := runtime.NewScheme()
		s.Expect(v1.AddToScheme(scheme)).To(Succeed())
		write := func(do func() error) error {
			if s.refusing.Load() {
				return errors.New("exceeded quota")
			}
			if s.writes.Add(1); s.losingAnswers.Swap(false) {
				return errors.Join(do(), errors.New("timed out"))
			}
			return do()
		}
		s.api = fake.NewClientBuilder().WithScheme(scheme).WithInterceptorFuncs(interceptor.Funcs{
			Create: func(ctx context.Context, c client.WithWatch, o client.Object, _ ...client.CreateOption) error {
				return write(func() error { return c.Create(ctx, o) })
			},
			Update: func(ctx context.Context, c client.WithWatch, o client.Object, _ ...client.UpdateOption) error {
				return write(func() error { return c.Update(ctx, o) })
			},
		}).Build()
		s.start(retention)
		defer func() { s.stop() }()
		test(s)
	})
}

func (s *scene) start(retention time.Duration) { s.startWith(retention, s.list) }

// startWith starts a new recorder, whose first news is that of first.
func (s *scene) startWith(retention time.Duration, first func()) {
	options := recorder.Options{
		Connection: plan.ConnectionKey{Namespace: "team", Name: "default"}, Index: plan.NewIndex(registry.Drivers()),
		Writer: s.api, Reader: s.api, Changed: func() {},
	}
	s.recorder = recorder.New(options, recorder.Settings{Namespace: "team", Retention: retention})
	s.observation = org.Observation{Snapshot: org.NewSnapshot(backend.Identity{}), NewSnapshot: true, Health: engine.Health{Verified: true}}
	first()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.recorder.Run(ctx, s) })
	s.stop = func() { cancel(); running.Wait() }
	pass(time.Minute)
}

func pass(duration time.Duration) {
	<-time.After(duration)
	synctest.Wait()
}

func (s *scene) Busy() bool { return s.busy.Load() }

func (*scene) ListEdits(context.Context, time.Time) ([]backend.Edit, error) {
	return nil, org.ErrNoEditLog
}

func (s *scene) ObserveNow() { s.observe(func() {}) }

func (s *scene) observe(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	s.recorder.Observe(s.observation)
	s.observation.NewSnapshot, s.observation.Differences = false, nil
}

func account(name string, roles []string) *backend.User {
	return &backend.User{ID: name, Profile: backend.Profile{Username: name}, Roles: roles}
}

func (s *scene) list() {
	s.observe(func() {
		var users []backend.User
		for name, roles := range s.roles {
			users = append(users, *account(name, roles))
		}
		s.observation.Snapshot.RecordUsers(users, org.NextSeq())
		s.observation.ListedAt, s.observation.Health.Stale = time.Now(), false
	})
}

// see shows a change of someone's roles in a direct read.
func (s *scene) see(name string, roles ...string) {
	s.observe(func() {
		s.observation.Differences = []org.Difference{{OldUser: account(name, s.roles[name]), NewUser: account(name, roles)}}
		s.observation.Snapshot.RecordUser(name, account(name, roles), org.NextSeq())
		s.roles[name] = roles
	})
}

var binding = plan.ObjectKey{Kind: v1.KindUserRoleBinding, Namespace: "team", Name: "b"}

func (s *scene) grant(name, role string) {
	s.recorder.Sending(&plan.Step{
		Action: plan.Grant, User: backend.User{ID: name}, Role: backend.Role{Name: role}, Attribution: &plan.Attribution{Cause: v1.CauseApplied, Object: binding},
	})
	s.see(name, role)
}

func (s *scene) segments() []v1.AccessLog {
	var list v1.AccessLogList
	s.Expect(s.api.List(context.Background(), &list)).To(Succeed())
	history.Sort(list.Items)
	return list.Items
}

func (s *scene) log() history.Log {
	log, err := history.Unpack(s.segments()...)
	s.Expect(err).NotTo(HaveOccurred())
	return log
}

func (s *scene) changes() (lines []string) {
	for _, record := range s.log() {
		if record.IsChange() {
			lines = append(lines, fmt.Sprintf("%s (%s)", record.Describe(), record.Cause))
		}
	}
	return lines
}

func (s *scene) janeAt(at time.Time) ([]string, error) {
	past, err := s.log().At(at, time.Now())
	if err != nil {
		return nil, err
	}
	return past.People["jane"].Roles, nil
}

func TestAQuietConnectionSavesOneCheckpointADay(t *testing.T) {
	play(t, 400*day, func(s *scene) {
		s.writes.Store(0)
		pass(22 * time.Hour)
		s.Expect(s.writes.Load()).To(BeZero())
		pass(10 * day)
		s.Expect(s.writes.Load()).To(BeNumerically("~", 11, 1))
		s.Expect(s.log().Gaps(time.Now())).To(BeEmpty())
	})
}

func TestNoticesDoNotPutOffTheCheckpoint(t *testing.T) {
	play(t, 400*day, func(s *scene) {
		for range 6 {
			s.recorder.Notice("ends soon", plan.Attribution{Cause: v1.CauseExpiring})
			pass(12 * time.Hour)
			s.Expect(s.log().Gaps(time.Now())).To(BeEmpty())
		}
	})
}

func TestANoticeBeforeTheFirstListingDoesNotHideACrash(t *testing.T) {
	play(t, 400*day, func(s *scene) {
		s.refusing.Store(true)
		s.stop()
		s.refusing.Store(false)
		pass(time.Hour)
		whileDown := time.Now()
		pass(time.Hour)
		s.startWith(400*day, func() { s.recorder.Notice("is stalled", plan.Attribution{Cause: v1.CauseStalled}) })
		s.list()
		pass(time.Minute)
		s.Expect(s.janeAt(whileDown)).Error().To(MatchError(ContainSubstring("stopped without warning")))
	})
}

func TestAnImportIsSavedInFewWrites(t *testing.T) {
	play(t, 400*day, func(s *scene) {
		s.writes.Store(0)
		s.busy.Store(true)
		for i := range 2000 {
			s.grant(fmt.Sprint("user-", i), "viewer")
			pass(200 * time.Millisecond)
		}
		s.busy.Store(false)
		pass(2 * time.Second)
		s.Expect(s.changes()).To(HaveLen(2000))
		s.Expect(s.writes.Load()).To(BeNumerically("<=", 20))
	})
}

func TestRetentionKeepsItsWholeSpanAndLittleMore(t *testing.T) {
	play(t, 40*day, func(s *scene) {
		for i := range 100 {
			s.see("jane", fmt.Sprint("role-", i))
			pass(day)
		}
		s.Expect(s.janeAt(time.Now().Add(-40*day + time.Hour))).To(ConsistOf("role-60"))
		s.Expect(s.janeAt(time.Now().Add(-52 * day))).Error().To(MatchError(ContainSubstring("the records begin at")))
	})
}

func TestNoRetentionDeletesAllAndStartsAfresh(t *testing.T) {
	play(t, day, func(s *scene) {
		s.recorder.Configure(recorder.Settings{Namespace: "team"})
		pass(time.Second)
		s.see("jane", "admin")
		pass(time.Hour)
		s.Expect(s.segments()).To(BeEmpty())

		s.recorder.Configure(recorder.Settings{Namespace: "team", Retention: day})
		pass(time.Second)
		s.Expect(s.janeAt(time.Now())).To(ConsistOf("admin"))
	})
}

func TestRecordsOutlastAnOutageAndALostAnswer(t *testing.T) {
	play(t, day, func(s *scene) {
		s.refusing.Store(true)
		s.grant("jane", "admin")
		s.Expect(s.recorder.HasUnsavedChange(binding)).To(BeTrue())
		pass(time.Hour)
		s.see("jane")
		s.Expect(s.recorder.Status().Problem).To(ContainSubstring("exceeded quota"))
		s.Expect(s.recorder.HasUnsavedChange(binding)).To(BeFalse(), "a deletion must not wait for a history that fails")

		s.losingAnswers.Store(true)
		s.refusing.Store(false)
		pass(2 * time.Minute)
		s.Expect(s.changes()).To(Equal([]string{"jane: no role -> admin (Applied)", "jane: admin -> no role (HandEdit)"}))
		s.Expect(s.recorder.Status().Problem).To(BeEmpty())
	})
}

func TestOwnWritesAreNoHandEdits(t *testing.T) {
	send := func(s *scene, action plan.Action, role string, cause v1.Cause) {
		s.recorder.Sending(&plan.Step{
			Action: action, User: backend.User{ID: "jane"}, Role: backend.Role{Name: role}, Replaces: action == plan.Grant,
			Attribution: &plan.Attribution{Cause: cause, Object: binding},
		})
	}
	t.Run("if a first attempt lands after its retry was undone", func(t *testing.T) {
		play(t, day, func(s *scene) {
			send(s, plan.Grant, "admin", v1.CauseApplied)
			s.grant("jane", "admin")
			send(s, plan.Revoke, "admin", v1.CauseDeleted)
			s.see("jane")
			s.see("jane", "admin")
			s.see("jane")
			pass(time.Minute)
			s.Expect(s.changes()[2:]).To(Equal([]string{"jane: no role -> admin (Applied)", "jane: admin -> no role (HandEdit)"}))
		})
	})
	t.Run("if a retry lands long after the first attempt", func(t *testing.T) {
		play(t, day, func(s *scene) {
			send(s, plan.Grant, "admin", v1.CauseApplied)
			pass(35 * time.Second)
			s.grant("jane", "admin")
			send(s, plan.Revoke, "admin", v1.CauseDeleted)
			s.see("jane")
			for range 2 {
				pass(10 * time.Second)
				s.list()
			}
			s.see("jane", "admin")
			pass(time.Minute)
			s.Expect(s.changes()[2:]).To(Equal([]string{"jane: no role -> admin (Applied)"}))
		})
	})
	t.Run("if a revocation lands late and clears the next role", func(t *testing.T) {
		play(t, day, func(s *scene) {
			s.grant("jane", "admin")
			send(s, plan.Revoke, "admin", v1.CauseDeleted)
			s.grant("jane", "viewer")
			s.see("jane")
			pass(time.Minute)
			s.Expect(s.changes()[2:]).To(Equal([]string{"jane: viewer -> no role (Deleted)"}))
		})
	})
	t.Run("but a grant by hand is no revocation", func(t *testing.T) {
		play(t, day, func(s *scene) {
			send(s, plan.Revoke, "admin", v1.CauseDeleted)
			s.see("jane", "admin")
			pass(time.Minute)
			s.Expect(s.changes()).To(Equal([]string{"jane: no role -> admin (HandEdit)"}))
		})
	})
	t.Run("if one read shows the result of two", func(t *testing.T) {
		play(t, day, func(s *scene) {
			s.grant("jane", "viewer")
			send(s, plan.Grant, "admin", v1.CauseApplied)
			send(s, plan.Revoke, "admin", v1.CauseDeleted)
			s.see("jane")
			pass(time.Minute)
			s.Expect(s.changes()[1:]).To(Equal([]string{"jane: viewer -> no role (Applied)"}))
		})
	})
}

func TestARecordOutlastsAnotherWriterTakingItsNumber(t *testing.T) {
	play(t, day, func(s *scene) {
		s.refusing.Store(true)
		s.see("jane", "admin")
		pass(time.Hour)
		s.refusing.Store(false)
		theirs := history.Record{Sequence: int64(len(s.log())) + 1, Time: time.Now(), Type: history.Checkpoint}
		specs, err := history.Pack(s.segments()[0].Spec.ConnectionRef, []history.Record{theirs})
		s.Expect(err).NotTo(HaveOccurred())
		other := &v1.AccessLog{Spec: specs[0]}
		other.Namespace, other.Name, other.Labels = "team", "other", s.segments()[0].Labels
		s.Expect(s.api.Create(context.Background(), other)).To(Succeed())
		pass(2 * time.Minute)
		s.Expect(s.changes()).To(Equal([]string{"jane: no role -> admin (HandEdit)"}))
	})
}

func TestMoreRecordsThanFitInMemoryBecomeAGap(t *testing.T) {
	play(t, day, func(s *scene) {
		s.refusing.Store(true)
		for i := range 50_010 {
			s.see("jane", fmt.Sprint("role-", i))
		}
		pass(time.Minute)
		during := time.Now()
		pass(time.Minute)
		s.refusing.Store(false)
		pass(time.Minute)
		s.Expect(s.janeAt(during)).Error().To(MatchError(ContainSubstring("nothing is recorded")))
		s.Expect(s.janeAt(time.Now())).To(ConsistOf("role-50009"))
	})
}

func TestTimesWithoutReadsAreGaps(t *testing.T) {
	for name, interrupt := range map[string]func(*scene) (resume func()){
		"the backend is down": func(s *scene) func() {
			s.observe(func() { s.observation.Health.Stale = true })
			return func() { s.see("jane", "admin"); s.list() }
		},
		"the manager is stopped": func(s *scene) func() {
			s.stop()
			return func() { s.roles["jane"] = []string{"admin"}; s.start(day) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, day, func(s *scene) {
				before := time.Now()
				pass(time.Hour)
				s.list()
				resume := interrupt(s)
				pass(time.Minute)
				during := time.Now()
				s.Expect(s.janeAt(during)).Error().To(MatchError(ContainSubstring("nothing is recorded since")))
				pass(time.Minute)
				resume()
				pass(time.Minute)
				s.Expect(s.janeAt(before.Add(30 * time.Minute))).To(BeEmpty())
				s.Expect(s.janeAt(during)).Error().To(MatchError(ContainSubstring("nothing is recorded from")))
				s.Expect(s.janeAt(time.Now())).To(ConsistOf("admin"))
				s.Expect(s.changes()).To(HaveLen(1))
			})
		})
	}
}

func TestDeletedAccessLogsAreFollowedByABaseline(t *testing.T) {
	play(t, 400*day, func(s *scene) {
		s.Expect(s.api.Delete(context.Background(), &s.segments()[0])).To(Succeed())
		s.see("jane", "admin")
		pass(time.Minute)
		s.Expect(s.changes()).To(HaveLen(1))
		s.Expect(s.janeAt(time.Now())).To(ConsistOf("admin"))
		s.Expect(s.recorder.Status().Problem).To(BeEmpty())
	})
}
