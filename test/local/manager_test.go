package local

import (
	"net/url"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/net/http/httpproxy"
)

var _ = DescribeTable("The manager's way to a backend",
	func(detached bool, backend string, viaSandbox bool) {
		for _, name := range []string{"HTTP_PROXY", "HTTPS_PROXY", "https_proxy"} {
			GinkgoT().Setenv(name, "")
		}
		GinkgoT().Setenv("NO_PROXY", "mine.test")
		stack := &Stack{detached: detached, ports: ports{first: lowestPort}}
		for _, setting := range stack.managerProxies() {
			name, value, _ := strings.Cut(setting, "=")
			GinkgoT().Setenv(name, value)
		}
		target, err := url.Parse(backend)
		Expect(err).NotTo(HaveOccurred())

		proxy, err := httpproxy.FromEnvironment().ProxyFunc()(target)

		Expect(err).NotTo(HaveOccurred())
		Expect(proxy != nil && proxy.String() == stack.SandboxURL()).To(Equal(viaSandbox))
	},
	Entry("in a test, is direct on loopback", false, "http://127.0.0.1:8080", false),
	Entry("in a test, ends at the sandbox for a vendor", false, "https://api.vendor.test", true),
	Entry("in a test, ignores the user's exceptions", false, "http://mine.test", true),
	Entry("after make up, leads the samples to the sandbox", true, "http://sandbox.rolesync.invalid", true),
	Entry("after make up, is direct for HTTPS", true, "https://api.vendor.test", false),
	Entry("after make up, is direct for an IP address", true, "http://192.0.2.1", false),
	Entry("after make up, is direct for the user's exceptions", true, "http://mine.test", false),
)
