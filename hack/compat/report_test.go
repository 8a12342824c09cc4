package main

import (
	"io"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

var accepted = []exception{{Why: "It is looser.", Changes: []string{"a: changed"}}}

func TestAnExceptionIsPrinted(t *testing.T) {
	g := NewWithT(t)
	var out strings.Builder
	g.Expect(report(&out, breaks{"a: changed"}, accepted)).To(Succeed())
	g.Expect(out.String()).To(Equal("Accepted: It is looser.\n  a: changed\n"))
}

func TestAnExceptionCoversOnlyItsOwnLine(t *testing.T) {
	NewWithT(t).Expect(report(io.Discard, breaks{"a: changed", "a: changed again"}, accepted)).To(MatchError(HaveSuffix(":\n  a: changed again")))
}

func TestAnExceptionThatMatchesNothingFails(t *testing.T) {
	NewWithT(t).Expect(report(io.Discard, nil, accepted)).To(MatchError(HaveSuffix("no longer reported: a: changed")))
}

func TestAnExceptionWithNoReasonFails(t *testing.T) {
	NewWithT(t).Expect(report(io.Discard, breaks{"a: changed"}, []exception{{Changes: []string{"a: changed"}}})).To(MatchError(HaveSuffix("does not say why")))
}
