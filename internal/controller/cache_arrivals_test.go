package controller

import (
	"testing"

	"github.com/go-logr/logr"
	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/plan"
)

func TestEveryNewObjectIsAnArrivalButADeletedConnectionsAreNot(t *testing.T) {
	g, cache := NewWithT(t), newOperator(nil, nil, logr.Discard(), Options{Drivers: registry.Drivers()}).cache
	connect := func(namespace, url string) *v1.OrgConnection {
		connection := &v1.OrgConnection{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "default"}}
		connection.Spec.Backend, connection.Spec.URL, connection.Status.Endpoint = v1.BackendOpusDNS, url, url
		cache.onObject(connection, false)
		return connection
	}
	bind := func(namespace string) {
		cache.onObject(&v1.UserRoleBinding{
			ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "jane"},
			Spec:       v1.UserRoleBindingSpec{ConnectionRef: v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: "default"}},
		}, false)
	}
	connect("ours", "https://127.0.0.1:1")
	ours := cache.index.Connection(plan.ConnectionKey{Namespace: "ours", Name: "default"})

	connected := cache.lastArrival(ours)
	g.Expect(connected).NotTo(BeZero())

	theirs := connect("theirs", "https://127.0.0.1:2")
	bind("theirs")
	cache.onObject(theirs, true)
	g.Expect(cache.lastArrival(ours)).To(Equal(connected))

	bind("not-yet-connected")
	bound := cache.lastArrival(ours)
	g.Expect(bound).To(BeTemporally(">", connected))

	cache.onObject(&v1.ClusterUserBlock{ObjectMeta: metav1.ObjectMeta{Name: "leaver"}}, false)
	g.Expect(cache.lastArrival(ours)).To(BeTemporally(">", bound))
}
