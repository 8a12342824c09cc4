package controller

import (
	"testing"

	"github.com/go-logr/logr/funcr"
	. "github.com/onsi/gomega"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rolesync/rolesync/internal/plan"
)

func TestAPanicIsLoggedAndCounted(t *testing.T) {
	g := NewWithT(t)
	var lines []string
	m := newMetrics(nil, nil, nil, funcr.NewJSON(func(line string) { lines = append(lines, line) }, funcr.Options{}))
	m.of(plan.ConnectionKey{Namespace: "team", Name: "default"}).Panicked("index out of range", []byte("goroutine 7 [running]"))

	g.Expect(lines).To(HaveExactElements(And(
		ContainSubstring(`"error":"index out of range"`),
		ContainSubstring(`"stack":"goroutine 7 [running]"`),
		ContainSubstring(`"connection":"team/default"`),
	)))

	registry := prometheus.NewRegistry()
	registry.MustRegister(m.panics)
	families, err := registry.Gather()
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(families).To(HaveExactElements(HaveField("GetName()", "rolesync_panics_total")))
	g.Expect(families[0].GetMetric()).To(HaveExactElements(And(
		HaveField("GetLabel()", HaveExactElements(HaveField("GetValue()", "team/default"))),
		HaveField("GetCounter().GetValue()", 1.0),
	)))
}
