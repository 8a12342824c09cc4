package integration

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/sandbox"
	"github.com/rolesync/rolesync/internal/sandbox/opusdns"
)

// accountBodies is a sandbox that keeps the bodies of the requests it is sent.
type accountBodies struct {
	*opusdns.Server

	mu   sync.Mutex
	sent strings.Builder
}

func (a *accountBodies) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	a.mu.Lock()
	a.sent.Write(body)
	a.mu.Unlock()
	a.Server.ServeHTTP(w, r)
}

func (a *accountBodies) all() string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.sent.String()
}

var _ = Describe("Accounts", Label("guardrails"), func() {
	It("onboards from one file, sends no password, and grants the waiting binding at once", func() {
		server := &accountBodies{Server: opusdns.New()}
		server.AddUser("kim.park-eu", "kim.park-eu@example.com")
		org := cluster.NewOrg(v1.BackendOpusDNS, server)
		org.Connection.Spec.Interval.Duration = never
		binding, user := org.BuiltInBinding("kim-viewer", "kim.park", "viewer"), org.User("kim", "kim.park")
		org.Connect().Create(binding)
		org.Await(binding, v1.ReasonUserNotFound)

		Expect(org.Apply(`
apiVersion: rolesync.dev/v1
kind: OrgUser
metadata: {name: kim}
spec:
  username: kim.park
  email: kim@example.com
  firstName: Kim
  lastName: Park
  attributes: {department: support}
---
apiVersion: rolesync.dev/v1
kind: UserRoleBinding
metadata: {name: kim-viewer}
spec:
  user: {username: kim.park}
  roleRef: {kind: BuiltInRole, name: viewer}
`)).To(ContainSubstring("kim created"))

		org.AwaitSynced(user, binding)
		Expect(server.Account("kim.park")).To(Equal(opusdns.Account{
			ID: user.Status.UserID, Username: "kim.park", Email: "kim@example.com", FirstName: "Kim", LastName: "Park", Locale: "en_US",
			Attributes: map[string]string{"department": "support", "rolesync": markOf(org.Name)},
		}))
		Expect(org.Held("kim.park")).To(ConsistOf("viewer"))
		Expect(org.Held("kim.park-eu")).To(BeEmpty())
		Expect(org.Writes()).To(Equal([]string{"POST /v1/users", "PUT /v1/users/" + user.Status.UserID + "/role"}))
		Expect(strings.ToLower(server.all())).To(And(ContainSubstring("kim.park"), Not(ContainSubstring("password"))))
	})

	It("makes one account when the answer to its create is lost", func() {
		org, server := cluster.NewOpusDNS()
		org.Connect().Inject(sandbox.Fault{Match: sandbox.Writes, Times: 1, LoseAnswer: true})
		user := org.User("kim", "kim.park")
		org.Create(user)
		org.AwaitSynced(user)
		Expect(user.Status.UserID).To(Equal(server.Account("kim.park").ID))
		Expect(org.Writes()).To(Equal([]string{"POST /v1/users"}))
	})

	It("updates only the fields and attributes that the manifest sets", func() {
		org, server := cluster.NewOpusDNS()
		server.SetAttribute("jane.doe", "desk", "4F")
		server.SetRoles("jane.doe", "viewer")
		wanted := server.Account("jane.doe")
		user := &v1.OrgUser{ObjectMeta: org.Meta("jane"), Spec: v1.OrgUserSpec{
			Username: "Jane.Doe", LastName: "Smith", Attributes: map[string]v1.Text{"department": "support"}, Adoption: v1.AdoptionIfUnowned,
		}}
		org.Connect().Create(user)
		org.AwaitSynced(user)

		wanted.LastName = "Smith"
		wanted.Attributes = map[string]string{"desk": "4F", "department": "support", "rolesync": markOf(org.Name)}
		Expect(server.Account("jane.doe")).To(Equal(wanted))
		Expect(org.Held("jane.doe")).To(ConsistOf("viewer"))
		Expect(org.Writes()).To(Equal([]string{"PATCH /v1/users/" + wanted.ID}))

		By("leaving an attribute that is taken out of the manifest")
		org.Edit(user, func() { user.Spec.Attributes = nil })
		org.AwaitSynced(user)
		Expect(server.Account("jane.doe")).To(Equal(wanted))
		Expect(org.Writes()).To(HaveLen(1))
	})

	It("renames the account, and its binding keeps the grant", func() {
		org, server := cluster.NewOpusDNS()
		user, binding := org.User("kim", "kim.park"), org.BuiltInBinding("kim", "kim.park", "viewer")
		org.Connect().Create(user, binding)
		org.AwaitSynced(user, binding)
		id := user.Status.UserID

		org.Forget()
		org.Edit(user, func() { user.Spec.Username = "kim.lane" })
		org.Edit(binding, func() { binding.Spec.User.Username = "kim.lane" })
		org.AwaitSynced(user, binding)
		Expect(server.Account("kim.lane").ID).To(Equal(id))
		Expect(org.Held("kim.lane")).To(ConsistOf("viewer"))
		Expect(org.Writes()).To(Equal([]string{"PATCH /v1/users/" + id}))
	})

	DescribeTable("an account that is not ours gets no write, also on delete",
		func(mark string, tooWeak, enough v1.Adoption) {
			org, server := cluster.NewOpusDNS()
			server.SetAttribute("jane.doe", "rolesync", mark)
			before := server.Account("jane.doe")
			user := org.User("jane", "jane.doe")
			user.Spec.Adoption, user.Spec.DeletionPolicy = tooWeak, v1.DeletionPolicyDelete
			org.Connect().Create(user)
			org.Await(user, v1.ReasonNotOwned, "adoption: "+string(enough))
			org.Delete(user)
			org.AwaitGone(user)
			Expect(server.Account("jane.doe")).To(Equal(before))
			Expect(org.Writes()).To(BeEmpty())

			user = org.User("jane", "jane.doe")
			user.Spec.Adoption = enough
			org.Create(user)
			org.AwaitSynced(user)
			Expect(server.Account("jane.doe").Attributes).To(HaveKeyWithValue("rolesync", markOf(org.Name)))
			Expect(org.Writes()).To(HaveLen(1))
		},
		Entry("with no mark", "", v1.AdoptionNever, v1.AdoptionIfUnowned),
		Entry("with another namespace's mark", markOf("elsewhere"), v1.AdoptionIfUnowned, v1.AdoptionAlways),
	)

	It("recognises its own mark without adoption, as a rebuilt cluster must", func() {
		org, server := cluster.NewOpusDNS()
		server.SetAttribute("jane.doe", "rolesync", markOf(org.Name))
		user := &v1.OrgUser{ObjectMeta: org.Meta("jane"), Spec: v1.OrgUserSpec{Username: "jane.doe"}}
		org.Connect().Create(user)
		org.AwaitSynced(user)
		Expect(org.Writes()).To(BeEmpty())
	})

	It("only reports on an observed account", func() {
		org, _ := cluster.NewOpusDNS()
		observe := func(name, username, email string) *v1.OrgUser {
			return &v1.OrgUser{ObjectMeta: org.Meta(name), Spec: v1.OrgUserSpec{Username: username, Email: email, Management: v1.ManagementObserve}}
		}
		same, other, absent := observe("same", "jane.doe", "jane.doe@example.com"), observe("other", "dev", "x@example.com"), observe("absent", "kim", "")
		org.Connect().Create(same, other, absent)
		org.Await(same, v1.ReasonObserved)
		org.Await(other, v1.ReasonDrifted, "email")
		org.Await(absent, v1.ReasonNotFound)
		Expect(org.Writes()).To(BeEmpty())
	})

	It("calls an address that another account has a Conflict, and goes on once it is free", func() {
		org, server := cluster.NewOpusDNS()
		user := org.User("kim", "kim.park")
		user.Spec.Email = "Sam.Lee@example.com"
		org.Connect().Create(user)
		org.Await(user, v1.ReasonConflict, "sam.lee@example.com")
		Expect(org.Writes()).To(BeEmpty())

		server.SetEmail("sam.lee", "sam@example.com")
		org.AwaitSynced(user)
		Expect(org.Writes()).To(Equal([]string{"POST /v1/users"}))
	})

	It("calls a username that another organization has a Conflict", func() {
		org, server := cluster.NewOpusDNS()
		org.Connection.Spec.Interval.Duration = never
		child := server.AddChild("emea")
		child.AddUser("kim.park", "kim@emea.example.com")
		before := child.Account("kim.park")
		user := org.User("kim", "kim.park")
		org.Connect().Create(user)
		org.Await(user, v1.ReasonConflict, "another organization")
		Expect(child.Account("kim.park")).To(Equal(before))
		Expect(org.Writes()).To(Equal([]string{"POST /v1/users"}))
	})

	It("keeps the account of a deleted object, less the mark, unless deletionPolicy is Delete", func() {
		org, server := cluster.NewOpusDNS()
		kept, deleted := org.User("kept", "kim.park"), org.User("deleted", "kim.park2")
		deleted.Spec.DeletionPolicy = v1.DeletionPolicyDelete
		org.Connect().Create(kept, deleted)
		org.AwaitSynced(kept, deleted)
		keptID, deletedID := kept.Status.UserID, deleted.Status.UserID
		server.SetRoles("kim.park", "viewer")

		org.Forget()
		org.Delete(kept, deleted)
		org.AwaitGone(kept, deleted)
		Expect(server.Account("kim.park2")).To(BeZero())
		Expect(org.Held("kim.park")).To(ConsistOf("viewer"))
		Expect(server.Account("kim.park").Attributes).To(BeEmpty())
		Expect(org.Writes()).To(ConsistOf("PATCH /v1/users/"+keptID, "DELETE /v1/users/"+deletedID))
	})

	It("keeps the object while the backend only pretends to delete the account", func() {
		org, server := cluster.NewOpusDNS()
		user := org.User("kim", "kim.park")
		user.Spec.DeletionPolicy = v1.DeletionPolicyDelete
		org.Connect().Create(user)
		org.AwaitSynced(user)
		lift := org.Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})
		org.Delete(user)
		org.Await(user, v1.ReasonNotDeleted)
		lift()
		org.AwaitGone(user)
		Expect(server.Account("kim.park")).To(BeZero())
	})

	It("mends attributes and the mark in a sweep that is slower than the listing", func() {
		org, server := cluster.NewOpusDNS()
		user := org.User("kim", "kim.park")
		user.Spec.Attributes = map[string]v1.Text{"department": "support"}
		org.Connect().Create(user)
		org.AwaitSynced(user)
		wanted := server.Account("kim.park").Attributes

		By("reading none for a listing")
		org.Edit(org.Connection, func() { org.Connection.Spec.Interval.Duration = never })
		org.Await(org.Connection, v1.ReasonConnected, "24h")
		org.Forget()
		for _, token := range []string{"first", "second", "third"} {
			checkNow(org, token)
		}
		// One may come of a sweep that was due before the interval grew.
		reads := server.Traffic().Requests(func(r sandbox.Request) bool { return r.Query.Has("attributes") })
		Expect(len(reads)).To(BeNumerically("<=", 1))

		server.SetAttribute("kim.park", "department", "sales")
		server.SetAttribute("kim.park", "rolesync", "")
		org.Edit(org.Connection, func() { org.Connection.Spec.Interval.Duration = time.Second })
		Eventually(func() map[string]string { return server.Account("kim.park").Attributes }).Should(Equal(wanted))
		org.AwaitSynced(user)
		Expect(org.Writes()).To(HaveLen(1))
	})
})
