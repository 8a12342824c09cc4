package harness

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/onsi/ginkgo/v2"
	"github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/yaml"

	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

// Recording is what an earlier release left in a cluster and at the OpusDNS sandbox.
type Recording struct {
	dir string

	RecordedAt time.Time      `json:"recordedAt"`
	URL        string         `json:"url"`
	Roles      []sandbox.Role `json:"roles"`
	Users      []sandbox.User `json:"users"`
	// Attributes are by username.
	Attributes map[string]map[string]string `json:"attributes"`
}

// ReadRecording reads a folder such as test/integration/testdata/release-d6ad8f0.
func ReadRecording(dir string) Recording {
	ginkgo.GinkgoHelper()
	r := Recording{dir: dir}
	must(yaml.UnmarshalStrict([]byte(r.read("sandbox.json")), &r))
	return r
}

func (r Recording) read(file string) string {
	ginkgo.GinkgoHelper()
	content, err := os.ReadFile(filepath.Join(r.dir, file))
	must(err)
	return string(content)
}

// Sandbox returns a sandbox in the recorded state.
func (r Recording) Sandbox() *opusdns.Server {
	ginkgo.GinkgoHelper()
	server := opusdns.New()
	for _, role := range r.Roles {
		server.PutRole(role)
	}
	// The sandbox numbers its users, so adding them in the same order gives them the same IDs.
	for _, user := range slices.SortedFunc(slices.Values(r.Users), func(a, b sandbox.User) int { return strings.Compare(a.ID, b.ID) }) {
		if server.Account(user.Username).ID == "" {
			server.AddUser(user.Username, user.Email)
		}
		server.SetRoles(user.Username, user.Roles...)
		for key, value := range r.Attributes[user.Username] {
			server.SetAttribute(user.Username, key, value)
		}
	}
	gomega.Expect(server.Users()).To(gomega.Equal(r.Users))
	return server
}

var timestamps = regexp.MustCompile(`\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ`)

// Objects are as if they were recorded a day ago, with the sandbox at that URL. By then the brake's
// count has run out, so only a binding's own status can keep its revocation held.
func (r Recording) Objects(url string) []unstructured.Unstructured {
	ginkgo.GinkgoHelper()
	shift := (time.Since(r.RecordedAt) - 24*time.Hour).Truncate(time.Minute)
	text := timestamps.ReplaceAllStringFunc(strings.ReplaceAll(r.read("objects.yaml"), r.URL, url), func(stamp string) string {
		recorded, err := time.Parse(time.RFC3339, stamp)
		must(err)
		return recorded.Add(shift).Format(time.RFC3339)
	})
	var list unstructured.UnstructuredList
	must(yaml.Unmarshal([]byte(text), &list))
	return list.Items
}

// Restore stores an object again, with its finalizers, its deletion and its status.
func (c *Cluster) Restore(recorded *unstructured.Unstructured) {
	ginkgo.GinkgoHelper()
	object := recorded.DeepCopy()
	object.SetUID("")
	object.SetResourceVersion("")
	c.Create(object)
	if recorded.GetDeletionTimestamp() != nil {
		c.Delete(object)
		c.Refresh(object)
	}
	gomega.Expect(object.GetGeneration()).To(gomega.Equal(recorded.GetGeneration()), "the status must be about the present spec")
	object.Object["status"] = recorded.Object["status"]
	must(c.Client.Status().Update(context.Background(), object))
}
