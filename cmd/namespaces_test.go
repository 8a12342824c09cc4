package main

import (
	"context"
	"errors"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// namespacesByName is an API server at which a namespace's name says what state it is in.
type namespacesByName struct{}

var errForbidden = apierrors.NewForbidden(corev1.Resource("namespaces"), "", errors.New("no Role"))

func (namespacesByName) List(_ context.Context, _ client.ObjectList, options ...client.ListOption) error {
	if slices.Contains([]string{"active", "terminating"}, new(client.ListOptions).ApplyOptions(options).Namespace) {
		return nil
	}
	return errForbidden
}

func (namespacesByName) Get(_ context.Context, key client.ObjectKey, into client.Object, _ ...client.GetOption) error {
	switch key.Name {
	case "gone":
		return apierrors.NewNotFound(corev1.Resource("namespaces"), key.Name)
	case "hidden":
		return errForbidden
	case "unanswered":
		return apierrors.NewServiceUnavailable("try later")
	case "terminating", "terminating-without-role":
		into.SetDeletionTimestamp(new(metav1.Now()))
	}
	return nil
}

var _ = Describe("The watched namespaces", func() {
	It("are served unless they are known to be deleted and the Role has gone", func(ctx context.Context) {
		served, deleted := []string{"active", "terminating", "active-without-role", "hidden"}, []string{"gone", "terminating-without-role"}
		Expect(findNamespaces(ctx, namespacesByName{}, slices.Concat(served, deleted))).To(
			Equal(watchedNamespaces{reader: namespacesByName{}, served: served, deleted: deleted}))
	})

	It("never widen to the whole cluster", func(ctx context.Context) {
		Expect(findNamespaces(ctx, namespacesByName{}, []string{"gone"})).Error().To(MatchError(ContainSubstring("every namespace")))
	})

	It("are not guessed when the API server fails", func(ctx context.Context) {
		Expect(findNamespaces(ctx, namespacesByName{}, []string{"active", "unanswered"})).Error().To(MatchError(ContainSubstring("try later")))
	})
})
