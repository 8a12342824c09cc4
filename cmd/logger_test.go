package main

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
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
		Expect(written.String()).NotTo(ContainSubstring("detail"))
	})
})
