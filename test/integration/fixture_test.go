package integration

import (
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/test/harness"
)

// never is an interval that no spec outlasts, so that whatever happens was not brought on by it.
const never = 24 * time.Hour

// support creates a role and a binding of jane.doe to it, and waits for both.
func support(org *harness.Org) (*v1.OrgRole, *v1.UserRoleBinding) {
	GinkgoHelper()
	role, binding := org.Role("support-staff", "domains:read", "dns:manage"), org.Binding("jane-support", "jane.doe", "support-staff")
	org.Create(role, binding)
	org.AwaitSynced(role, binding)
	return role, binding
}

// markOf is the ownership mark of a namespace under the default ownerID.
func markOf(namespace string) string { return string(backend.NewMark("default", namespace)) }

// expiryIn is a time to the second, as the API server stores it.
func expiryIn(wait time.Duration) *metav1.Time {
	return new(metav1.NewTime(time.Now().Add(wait).Truncate(time.Second)))
}

// admissionRefusal returns what admission says against the object.
func admissionRefusal(ctx SpecContext, org *harness.Org, object client.Object) string {
	GinkgoHelper()
	var err error
	// The webhook's cache may not have the connection's status yet.
	Eventually(func() error { err = org.Client.Create(ctx, object, client.DryRunAll); return err }).Should(HaveOccurred())
	return err.Error()
}

// addUsers makes accounts by hand, named by the format and their number from 0.
func addUsers(org *harness.Org, format string, number int) []string {
	usernames := make([]string, number)
	for i := range usernames {
		usernames[i] = fmt.Sprintf(format, i)
		org.Server.AddUser(usernames[i], usernames[i]+"@example.com")
	}
	return usernames
}

// checkNow asks the connection for a listing, and waits until it has answered the token.
func checkNow(org *harness.Org, token string) {
	GinkgoHelper()
	org.Annotate(org.Connection, v1.AnnotationReconcileAt, token)
	Eventually(func() string { org.Refresh(org.Connection); return org.Connection.Status.LastHandledReconcileAt }).Should(Equal(token))
}
