package controller

import (
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/controller/tracker"
	"github.com/rolesync/rolesync/internal/notify"
	"github.com/rolesync/rolesync/internal/plan"
)

// receiverSecret is the last read of a receiver's Secret.
type receiverSecret struct {
	// version is "" for a Secret that does not exist.
	version string
	data    map[string][]byte
	// readError is why the Secret could not be read, or "". No watch event signals a recovery, so it is polled.
	readError string
}

func (o *operator) newNotifier(key plan.ConnectionKey, history notify.History) *notify.Notifier {
	return notify.New(notify.Options{
		Connection: key, Index: o.index, History: history, Changed: func() { o.tracker.Recount(key) },
		Busy: func() bool {
			view := o.views.View(key)
			return view != nil && view.Busy()
		},
	})
}

// notifierOf returns nil for a connection that has no recorder.
func (h *histories) notifierOf(key plan.ConnectionKey) *notify.Notifier {
	h.mu.RLock()
	defer h.mu.RUnlock()
	if history := h.byConnection[key]; history != nil {
		return history.notifier
	}
	return nil
}

// configureReceivers hands the receivers to the connection's notifier, and takes in how serving them goes.
// It never fails, so that no receiver holds up the connection's own work.
func (s *connectionScope) configureReceivers(ctx context.Context) {
	c, refused := s.connection, s.connection.NotificationErrors()
	var receivers []notify.Receiver
	secrets := map[types.NamespacedName]receiverSecret{}
	for _, spec := range c.Settings.Notifications {
		key := types.NamespacedName{Namespace: c.Secret.Namespace, Name: spec.SecretRef.Name}
		if _, repeated := secrets[key]; repeated {
			continue
		}
		secrets[key] = s.readReceiverSecret(ctx, key)
		receiver := notify.Receiver{Notification: spec}
		if receiver.Destination, receiver.Problem = s.destinationIn(secrets[key]); len(refused) > 0 {
			receiver.Problem = refused.Condition().Message
		}
		if i := slices.IndexFunc(c.Status.Notifications, func(saved v1.NotificationStatus) bool { return saved.SecretName == key.Name }); i >= 0 {
			receiver.Delivered = c.Status.Notifications[i].Delivered
		}
		receivers = append(receivers, receiver)
	}
	s.entry.state.receiverSecrets = secrets

	notifier := s.histories.notifierOf(c.Key)
	notifier.Configure(receivers)
	for _, status := range notifier.Status() {
		if status.Delivered != nil {
			s.input.Delivered = append(s.input.Delivered, v1.NotificationStatus{SecretName: status.SecretName, Delivered: status.Delivered})
		}
		if status.Problem != "" {
			s.input.ReceiverProblems = append(s.input.ReceiverProblems, fmt.Sprintf("receiver %q: %s", status.SecretName, status.Problem))
		}
	}
}

func (s *connectionScope) destinationIn(secret receiverSecret) (_ notify.Destination, problem string) {
	if secret.readError != "" {
		return notify.Destination{}, secret.readError
	}
	if secret.version == "" {
		return notify.Destination{}, fmt.Sprintf("its Secret does not exist in namespace %q; create it, or check secretRef", s.connection.Secret.Namespace)
	}
	destination, err := notify.ReadDestination(secret.data, func(url string) error { return s.connection.CheckReceiverURL(url, s.AllowedHosts) })
	if err != nil {
		return destination, "its Secret " + err.Error()
	}
	return destination, ""
}

// readReceiverSecret asks the API server only if the Secret's metadata shows a version not yet read.
func (s *connectionScope) readReceiverSecret(ctx context.Context, key types.NamespacedName) receiverSecret {
	s.reads.Add(tracker.SecretKey(key))
	known, wasRead := s.entry.state.receiverSecrets[key]
	cached := Metadata("Secret")
	if err := s.client.Get(ctx, key, cached); wasRead && known.readError == "" && (err == nil || apierrors.IsNotFound(err)) && known.version == cached.ResourceVersion {
		return known
	}
	var secret corev1.Secret
	switch err := s.live.Get(ctx, key, &secret); {
	case apierrors.IsNotFound(err):
		return receiverSecret{}
	case apierrors.IsForbidden(err):
		return receiverSecret{readError: "its Secret may not be read by the operator; check its RBAC"}
	case err != nil:
		return receiverSecret{readError: "its Secret cannot be read; check the API server"}
	default:
		return receiverSecret{version: secret.ResourceVersion, data: secret.Data}
	}
}

func (s connectionState) hasUnreadReceiverSecret() bool {
	for _, secret := range s.receiverSecrets {
		if secret.readError != "" {
			return true
		}
	}
	return false
}

// noteStalled tells the receivers of the object's connection, if it has one.
func (o *operator) noteStalled(saved, decided plan.Object) {
	key, _ := plan.ConnectionOf(decided)
	if notifier := o.histories.notifierOf(key); notifier != nil {
		notifier.NoteStalled(saved, decided)
	}
}

// longestFailure is zero if every receiver is served.
func longestFailure(receivers []notify.Status, now time.Time) (longest time.Duration) {
	for _, receiver := range receivers {
		if receiver.Problem != "" {
			longest = max(longest, now.Sub(receiver.FailingSince))
		}
	}
	return longest
}
