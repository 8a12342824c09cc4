package main

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/go-logr/logr"
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	corev1 "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/log/zap"
)

var _ = Describe("The log", func() {
	It("keeps every line of a burst, and still follows its level", func() {
		var written strings.Builder
		logger := newLogger(zap.Options{DestWriter: &written})
		for user := range 1000 {
			logger.WithValues("user", user).Info("access changed")
		}
		logger.V(1).Info("detail")
		Expect(strings.Count(written.String(), `"msg":"access changed"`)).To(Equal(1000))
		Expect(written.String()).To(And(ContainSubstring(`"user":999`), Not(ContainSubstring("detail"))))
	})

	It("holds nothing of a Secret that is read, whatever its level", func(ctx context.Context) {
		const stored = "aHVudGVyMg=="
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			_, _ = io.WriteString(w, `{"apiVersion": "v1", "kind": "Secret", "data": {"apiKey": "`+stored+`"}}`)
		}))
		defer server.Close()
		core, err := corev1.NewForConfig(&rest.Config{Host: server.URL})
		Expect(err).NotTo(HaveOccurred())
		f, err := parseFlags("--zap-log-level=10")
		Expect(err).NotTo(HaveOccurred())
		var written strings.Builder
		f.logging.DestWriter = &written
		logger := newLogger(f.logging)

		Expect(core.Secrets("default").Get(logr.NewContext(ctx, logger), "key", metav1.GetOptions{})).
			To(HaveField("Data", HaveKeyWithValue("apiKey", []byte("hunter2"))))
		logger.V(maxVerbosity).Info("detail")
		Expect(written.String()).To(And(ContainSubstring("detail"), Not(ContainSubstring(stored))))
	})
})
