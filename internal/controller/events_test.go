package controller

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/plan"
)

// These run on synctest's clock, which a real API server cannot. The integration specs read the
// Events that a real one has taken.

// eventStore takes a while over each create, and loses the answers to the first few.
type eventStore struct {
	client.Writer
	takes       time.Duration
	lostAnswers int

	mu     sync.Mutex
	tries  int
	stored map[string]bool
}

func (s *eventStore) Create(ctx context.Context, object client.Object, _ ...client.CreateOption) error {
	if !elapse(ctx, s.takes) {
		return ctx.Err()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	existed := s.stored[object.GetName()]
	s.stored[object.GetName()] = true
	switch s.tries++; {
	case s.tries <= s.lostAnswers:
		return errors.New("connection reset")
	case existed:
		return apierrors.NewAlreadyExists(schema.GroupResource{}, object.GetName())
	default:
		return nil
	}
}

// writeEvents records the same thing so many times at one instant, stops after a while, and returns
// how long the stop took.
func writeEvents(t *testing.T, store *eventStore, number int, stopAfter time.Duration) time.Duration {
	store.stored = map[string]bool{}
	writer, binding := newEvents(store), eventSubject{key: plan.ObjectKey{Kind: v1.KindUserRoleBinding, Name: "jane"}}
	for range number {
		writer.record(binding, event{reason: "Granted"})
	}
	running, stop := context.WithTimeout(t.Context(), stopAfter)
	defer stop()
	began := time.Now()
	NewWithT(t).Expect(writer.Start(running)).To(Succeed())
	return time.Since(began) - stopAfter
}

func TestALostAnswerMakesNoSecondEvent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, store := NewWithT(t), &eventStore{takes: latency, lostAnswers: 3}
		writeEvents(t, store, 1, time.Hour)
		g.Expect(store.tries).To(Equal(4))
		g.Expect(slices.Collect(maps.Keys(store.stored))).To(ConsistOf(HavePrefix("jane.")))
	})
}

func TestABurstOfLikeEventsIsWrittenWholeBeforeAStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &eventStore{takes: latency}
		writeEvents(t, store, 2000, 0)
		NewWithT(t).Expect(store.stored).To(HaveLen(2000))
	})
}

func TestAHungAPIServerHoldsUpNeitherRecordsNorAStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		took := writeEvents(t, &eventStore{takes: time.Hour}, maxQueuedEvents+1, time.Second)
		NewWithT(t).Expect(took).To(Equal(eventGrace + eventLinger))
	})
}
