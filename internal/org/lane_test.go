package org

import (
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

func TestNamespacesTakeTurnsInALane(t *testing.T) {
	// In a script, "a1" queues a job of namespace "a", and "-" serves one. The rest are served at the end.
	for name, test := range map[string]struct{ script, served string }{
		"one namespace keeps its order":            {"a1 a2 a3", "a1 a2 a3"},
		"several alternate":                        {"a1 a2 a3 b1 b2 c1", "a1 b1 c1 a2 b2 a3"},
		"a newcomer goes before the last served":   {"a1 a2 a3 - b1", "a1 b1 a2 a3"},
		"but not before others who are waiting":    {"a1 a2 b1 - c1", "a1 b1 c1 a2"},
		"one that was just served goes to the end": {"a1 b1 b2 - a2", "a1 b1 a2 b2"},
		"an emptied lane starts again":             {"a1 - a2 a3", "a1 a2 a3"},
	} {
		t.Run(name, func(t *testing.T) {
			g, l := NewWithT(t), newLane()
			var served []string
			serve := func() {
				served = append(served, string(l.peek().Owner))
				l.pop()
			}
			for step := range strings.FieldsSeq(test.script) {
				if step == "-" {
					serve()
				} else {
					l.push(&Job{Namespace: step[:1], Owner: Owner(step)})
				}
			}
			for l.peek() != nil {
				serve()
			}
			g.Expect(strings.Join(served, " ")).To(Equal(test.served))
			g.Expect(l.byNamespace).To(BeEmpty())
		})
	}
}
