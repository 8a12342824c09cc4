package harness

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history"
	"github.com/rolesync/rolesync/internal/plan"
)

// BreakHistory keeps a connection that has yet to start from saving its history, with an AccessLog from a later
// release. It returns the function that removes that.
func (o *Org) BreakHistory() (mend func()) {
	GinkgoHelper()
	connection := v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: o.Connection.Name}
	later := &v1.AccessLog{ObjectMeta: o.Meta("later"), Spec: v1.AccessLogSpec{
		Version: history.Version + 1, ConnectionRef: connection, FirstSequence: 1, LastSequence: 1, From: metav1.Now(), Until: metav1.Now(), Records: []byte("?"),
	}}
	later.Labels = map[string]string{v1.LabelConnection: plan.ShortName(connection)}
	Expect(o.Client.Create(context.Background(), later)).To(Succeed())
	return func() { Expect(o.Client.Delete(context.Background(), later)).To(Succeed()) }
}
