// Package metricsauth lets only those read the metrics whom the API server knows and RBAC allows.
//
// controller-runtime has such a filter, but it links k8s.io/apiserver with CEL, gRPC and
// OpenTelemetry into the manager, which makes the program half as large again and takes it past its memory budget.
package metricsauth

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/go-logr/logr"
	authenticationv1 "k8s.io/api/authentication/v1"
	authorizationv1 "k8s.io/api/authorization/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/cache"
	authentication "k8s.io/client-go/kubernetes/typed/authentication/v1"
	authorization "k8s.io/client-go/kubernetes/typed/authorization/v1"
	"k8s.io/client-go/rest"
	metricsserver "sigs.k8s.io/controller-runtime/pkg/metrics/server"
)

const (
	reviewTimeout = 10 * time.Second
	// maxReviews bounds what strangers can make the manager ask of the API server at once.
	maxReviews = 4
	// For this long an allowed reader needs no review, so a brief flood or outage fails no scrape.
	rememberFor   = time.Minute
	maxRemembered = 256
)

type reviewer struct {
	tokens authentication.TokenReviewInterface
	access authorization.SubjectAccessReviewInterface
	room   chan struct{}
	// allowed holds hashes, never tokens.
	allowed *cache.LRUExpireCache
}

// NewFilter is a FilterProvider for the metrics server.
func NewFilter(config *rest.Config, web *http.Client) (metricsserver.Filter, error) {
	tokens, tokensErr := authentication.NewForConfigAndClient(config, web)
	access, accessErr := authorization.NewForConfigAndClient(config, web)
	if err := errors.Join(tokensErr, accessErr); err != nil {
		return nil, err
	}
	r := reviewer{
		tokens: tokens.TokenReviews(), access: access.SubjectAccessReviews(),
		room: make(chan struct{}, maxReviews), allowed: cache.NewLRUExpireCache(maxRemembered),
	}
	return func(log logr.Logger, metrics http.Handler) (http.Handler, error) {
		return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
			status, err := r.review(request)
			if err != nil {
				log.Error(err, "cannot tell who may read the metrics")
			}
			if status != http.StatusOK {
				http.Error(w, http.StatusText(status), status)
				return
			}
			metrics.ServeHTTP(w, request)
		}), nil
	}, nil
}

// review returns the status that the request has earned.
func (r reviewer) review(request *http.Request) (int, error) {
	words := strings.Fields(request.Header.Get("Authorization"))
	if len(words) != 2 || !strings.EqualFold(words[0], "Bearer") {
		return http.StatusUnauthorized, nil
	}
	key := sha256.Sum256([]byte(words[1] + " " + request.Method + " " + request.URL.Path))
	if _, known := r.allowed.Get(key); known {
		return http.StatusOK, nil
	}
	ctx, cancel := context.WithTimeout(request.Context(), reviewTimeout)
	defer cancel()
	select {
	case r.room <- struct{}{}:
		defer func() { <-r.room }()
	case <-ctx.Done():
		return http.StatusTooManyRequests, nil
	}

	token, err := r.tokens.Create(ctx, &authenticationv1.TokenReview{Spec: authenticationv1.TokenReviewSpec{Token: words[1]}}, metav1.CreateOptions{})
	if err != nil {
		return http.StatusInternalServerError, fmt.Errorf("review a token: %w", err)
	}
	if !token.Status.Authenticated {
		return http.StatusUnauthorized, nil
	}
	access, err := r.access.Create(ctx, accessReview(token.Status.User, request), metav1.CreateOptions{})
	if err != nil {
		return http.StatusInternalServerError, fmt.Errorf("review the access of %q: %w", token.Status.User.Username, err)
	}
	if !access.Status.Allowed {
		return http.StatusForbidden, nil
	}
	r.allowed.Add(key, nil, rememberFor)
	return http.StatusOK, nil
}

func accessReview(user authenticationv1.UserInfo, request *http.Request) *authorizationv1.SubjectAccessReview {
	extra := make(map[string]authorizationv1.ExtraValue, len(user.Extra))
	for key, values := range user.Extra {
		extra[key] = authorizationv1.ExtraValue(values)
	}
	return &authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{
		User: user.Username, UID: user.UID, Groups: user.Groups, Extra: extra,
		NonResourceAttributes: &authorizationv1.NonResourceAttributes{Verb: strings.ToLower(request.Method), Path: request.URL.Path},
	}}
}
