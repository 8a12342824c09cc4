package integration

import (
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	authorizationv1 "k8s.io/api/authorization/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
)

var _ = Describe("The ClusterRoles for people", Label("guardrails"), func() {
	editable := []string{"orggroups", "grouprolebindings", "orgrolesets", "orgroles", "orgusers", "userrolebindings"}
	namespaced := slices.Concat(editable, []string{"userblocks", "orgconnections"})

	DescribeTable("give a namespace's people",
		func(clusterRole string, aggregatedTo, readable, writable []string) {
			role := &rbacv1.ClusterRole{ObjectMeta: metav1.ObjectMeta{Name: clusterRole}}
			cluster.Refresh(role)
			Expect(role.Labels).To(HaveLen(len(aggregatedTo)))
			for _, builtIn := range aggregatedTo {
				Expect(role.Labels).To(HaveKeyWithValue("rbac.authorization.k8s.io/aggregate-to-"+builtIn, "true"))
			}

			// The test cluster runs no aggregation controller, so the role is bound directly.
			namespace := cluster.NewNamespace(nil)
			namespace.Create(&rbacv1.RoleBinding{
				ObjectMeta: namespace.Meta("team"), Subjects: []rbacv1.Subject{{Kind: rbacv1.UserKind, Name: namespace.Name}},
				RoleRef: rbacv1.RoleRef{Kind: "ClusterRole", Name: clusterRole},
			})
			allowed := func(verb, subresource string) (resources []string) {
				for _, resource := range slices.Concat(namespaced, []string{"clusterorgconnections"}) {
					asked := &authorizationv1.ResourceAttributes{Group: v1.GroupVersion.Group, Resource: resource, Subresource: subresource, Verb: verb}
					if resource != "clusterorgconnections" {
						asked.Namespace = namespace.Name
					}
					review := &authorizationv1.SubjectAccessReview{
						Spec: authorizationv1.SubjectAccessReviewSpec{User: namespace.Name, ResourceAttributes: asked},
					}
					if namespace.Create(review); review.Status.Allowed {
						resources = append(resources, resource)
					}
				}
				return resources
			}

			Eventually(allowed).WithArguments("list", "").Should(Equal(readable))
			for _, verb := range []string{"create", "update", "patch", "delete"} {
				Expect(allowed(verb, "")).To(Equal(writable), verb)
				Expect(allowed(verb, "status")).To(BeEmpty(), "status holds the claims")
			}
		},
		Entry("roles, accounts, groups and bindings to edit, but no connection or block", "rolesync-editor", []string{"admin", "edit"}, namespaced, editable),
		Entry("only groups to edit as group editors", "rolesync-group-editor", nil, []string{"orggroups", "grouprolebindings"}, []string{"orggroups"}),
		Entry("nothing to edit as viewers", "rolesync-viewer", []string{"view"}, namespaced, nil),
	)
})
