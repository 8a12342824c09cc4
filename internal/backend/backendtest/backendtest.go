// Package backendtest is what the tests of the vendors' clients share.
package backendtest

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"

	"github.com/rolesync/rolesync/internal/backend"
)

// Connect builds a client whose credentials are read from the data of a Secret.
func Connect(driver backend.Driver, config backend.Config, secret map[string]string) backend.Client {
	GinkgoHelper()
	data := map[string][]byte{}
	for key, value := range secret {
		data[key] = []byte(value)
	}
	var err error
	config.Credentials, err = backend.ReadCredentials(data, driver.Traits().CredentialForms)
	Expect(err).NotTo(HaveOccurred())
	client, err := driver.Connect(config)
	Expect(err).NotTo(HaveOccurred())
	return client
}

// Echoed stands in answers for a credential that a server repeats.
const Echoed = "hunter2"

// FailAs matches a failure of that kind whose message says that, and does not hold Echoed.
func FailAs(kind backend.ErrorKind, says string) types.GomegaMatcher {
	return And(HaveOccurred(), WithTransform(backend.AsError, And(
		HaveField("Kind", kind),
		HaveField("Message", And(ContainSubstring(says), Not(ContainSubstring(Echoed)))),
	)))
}
