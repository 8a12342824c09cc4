//go:build e2e && linux

package e2e

import (
	"context"
	"os"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	authenticationv1 "k8s.io/api/authentication/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const (
	serviceAccountPath = "/var/run/secrets/kubernetes.io/serviceaccount"
	// tokenIDKey is where the API server says which token a user came with.
	tokenIDKey = "authentication.kubernetes.io/credential-id"
)

// serviceAccountVolume is the folder that a kubelet gives every pod.
type serviceAccountVolume struct {
	cluster *cluster
	account *corev1.ServiceAccount
	dir     string
	// tokenID names the present token in the audit log.
	tokenID string
}

func (c *cluster) newServiceAccountVolume(namespace, name string) *serviceAccountVolume {
	GinkgoHelper()
	v := &serviceAccountVolume{
		cluster: c, account: &corev1.ServiceAccount{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name}}, dir: must(os.MkdirTemp(c.Dir, "account-")),
	}
	v.write("ca.crt", c.AdminConfig().CAData)
	v.write("namespace", []byte(namespace))
	v.issueToken()
	return v
}

// issueToken replaces any earlier token in the folder.
func (v *serviceAccountVolume) issueToken() {
	GinkgoHelper()
	request := &authenticationv1.TokenRequest{}
	Expect(v.cluster.Client.SubResource("token").Create(context.Background(), v.account, request)).To(Succeed())
	review := &authenticationv1.TokenReview{Spec: authenticationv1.TokenReviewSpec{Token: request.Status.Token}}
	v.cluster.Create(review)
	Expect(review.Status.User.Extra[tokenIDKey]).To(HaveLen(1))
	v.tokenID = review.Status.User.Extra[tokenIDKey][0]
	v.write("token", []byte(request.Status.Token))
}

// write puts a new file in the old one's place, as a kubelet does, so one that is kept open goes stale.
func (v *serviceAccountVolume) write(name string, content []byte) {
	GinkgoHelper()
	path := filepath.Join(v.dir, name)
	Expect(os.WriteFile(path+".new", content, 0o600)).To(Succeed())
	Expect(os.Rename(path+".new", path)).To(Succeed())
}
