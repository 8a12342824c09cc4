package harness

import (
	"github.com/onsi/ginkgo/v2"
	"github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
)

// DeletionProgress returns what Kubernetes says about its last attempt to empty the namespace.
func (n *Namespace) DeletionProgress() (messages []string) {
	ginkgo.GinkgoHelper()
	namespace := n.Object()
	n.Refresh(namespace)
	for _, condition := range namespace.Status.Conditions {
		messages = append(messages, condition.Message)
	}
	return messages
}

// DeleteSlowly deletes the namespace with a pod in it that does not stop. Kubernetes waits for pods before
// it deletes anything else, so until proceed is called, a spec chooses what goes first.
func (n *Namespace) DeleteSlowly() (proceed func()) {
	ginkgo.GinkgoHelper()
	pod := &corev1.Pod{ObjectMeta: n.Meta("slow"), Spec: corev1.PodSpec{Containers: []corev1.Container{{Name: "slow", Image: "none"}}}}
	pod.Finalizers = []string{"example.com/slow"}
	n.Create(pod)
	n.Delete(n.Object())
	gomega.Eventually(n.DeletionProgress).ShouldNot(gomega.BeEmpty())
	return func() { n.Edit(pod, func() { pod.Finalizers = nil }) }
}
