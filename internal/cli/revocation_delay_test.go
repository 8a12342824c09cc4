package cli_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

var _ = Describe("revocationDelay", func() {
	validate := func(delay string) result {
		return run(nil, connection("revocationDelay: "+delay), "validate", "-f", "-")
	}

	DescribeTable("passes validate", func(delay string) { validate(delay).expect(0) },
		Entry(nil, "0s"), Entry(nil, "1m30s"), Entry(nil, "5m"),
	)

	DescribeTable("is refused by validate, with the range",
		func(delay string) {
			Expect(validate(delay).expect(1)).To(And(ContainSubstring("spec.revocationDelay"), ContainSubstring("from 0s to 5m, such as 30s")))
		},
		Entry(nil, "5m1s"), Entry(nil, "1h"), Entry(nil, "-1s"), Entry(nil, "1d"), Entry(nil, "'30'"),
	)
})
