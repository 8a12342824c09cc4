package main

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/backend/registry"
	"github.com/rolesync/rolesync/internal/sandbox/dashboard"
)

var _ = Describe("sandbox", func() {
	var address string
	run := func(line string) (string, error) {
		var output strings.Builder
		command := newCommand()
		command.SetArgs(strings.Fields(line))
		command.SetOut(&output)
		command.SetErr(GinkgoWriter)
		err := command.ExecuteContext(GinkgoT().Context())
		return output.String(), err
	}
	get := func(path string) []byte {
		GinkgoHelper()
		request, err := http.NewRequestWithContext(GinkgoT().Context(), http.MethodGet, address+path, nil)
		Expect(err).NotTo(HaveOccurred())
		response, err := http.DefaultClient.Do(request)
		Expect(response, err).To(HaveHTTPStatus(http.StatusOK))
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		Expect(err).NotTo(HaveOccurred())
		return body
	}

	BeforeEach(func() {
		ctx, stop := context.WithCancel(context.Background())
		printed, output := io.Pipe()
		server := newCommand()
		server.SetArgs([]string{"--listen", "127.0.0.1:0", "--latency", "1us"})
		server.SetOut(output)
		ended := make(chan error, 1)
		go func() {
			ended <- server.ExecuteContext(ctx)
			_ = output.Close()
		}()
		DeferCleanup(func() {
			stop()
			Expect(<-ended).To(Succeed())
		})
		line, err := bufio.NewReader(printed).ReadString('\n')
		Expect(err).NotTo(HaveOccurred())
		address = strings.TrimSpace(strings.TrimPrefix(line, "serving on"))

		GinkgoT().Chdir(GinkgoT().TempDir())
		Expect(os.MkdirAll(filepath.Dir(addressFile), 0o700)).To(Succeed())
		Expect(os.WriteFile(addressFile, []byte(address+"\n"), 0o600)).To(Succeed())
	})

	It("lists a URL and a Secret that work for each sandbox", func(ctx context.Context) {
		Expect(get("/healthz")).To(BeEquivalentTo("ok\n"))
		var listings []dashboard.Listing
		Expect(json.Unmarshal(get("/"), &listings)).To(Succeed())
		Expect(listings).To(HaveEach(HaveField("URL", HavePrefix(address+"/"))))
		for _, listing := range listings {
			driver, _ := registry.Drivers().Named(listing.Backend)
			data := map[string][]byte{}
			for key, value := range listing.Secret {
				data[key] = []byte(value)
			}
			credentials, err := backend.ReadCredentials(data, driver.Traits().CredentialForms)
			Expect(err).NotTo(HaveOccurred())
			client, err := driver.Connect(backend.Config{URL: listing.URL, Credentials: credentials})
			Expect(err).NotTo(HaveOccurred())
			Expect(client.Identify(ctx)).Error().NotTo(HaveOccurred(), listing.Name)
			Expect(run("add-user kim --name " + listing.Name)).To(Equal("user kim added\n"))
			Expect(client.ListUsers(ctx)).To(ContainElement(HaveField("Email", "kim@example.com")), listing.Name)
		}
		Expect(get("/dashboard/opusdns/traffic")).To(MatchJSON(`{"requests":2,"writes":0}`))
	})

	It("makes hand edits and shows them", func() {
		Expect(run("put-role support tags:read dns:read")).To(Equal("role support grants dns:read, tags:read\n"))
		Expect(run("grant dev support")).To(Equal("dev holds support\n"))
		Expect(run("show")).To(MatchRegexp(`(?s)dev +dev@example.com +support\n.*support +dns:read, tags:read\n.*requests: 0, writes: 0`))
		Expect(run("grant adam.admin")).To(Equal("adam.admin holds no role\n"))
		Expect(run("delete-role support")).To(Equal("role support deleted\n"))
		Expect(run("show")).NotTo(ContainSubstring("support"))
	})

	It("makes sub-organizations whose IDs the samples can hold, and edits one apart from the rest", func() {
		const acmeID = "organization_01822b33ad87c148a0a20a5ba7"
		Expect(run("add-org globex kim")).Error().NotTo(HaveOccurred())
		Expect(run("add-org acme kim")).To(Equal("sub-organization acme has the organizationID " + acmeID + "\n"))
		Expect(run("add-user lou --org acme")).To(Equal("user lou added\n"))
		Expect(run("put-role support dns:read --org acme")).To(Equal("role support grants dns:read\n"))
		Expect(run("grant kim support --org acme")).To(Equal("kim holds support\n"))

		Expect(run("show --org acme")).To(MatchRegexp(`acme.owner@example.com +owner\nkim +kim@example.com +support\nlou `))
		Expect(run("show --org globex")).To(And(MatchRegexp(`kim@example.com +-\n`), Not(MatchRegexp("lou|support"))))
		Expect(run("show")).To(And(MatchRegexp(`acme +`+acmeID+`\nglobex `), Not(MatchRegexp("kim|lou|support"))))

		Expect(run("add-org acme")).Error().To(MatchError(ContainSubstring("already")))
		Expect(run("add-org emea --org acme")).Error().To(MatchError(ContainSubstring("only the top organization")))
	})

	It("says whether a user can edit a zone", func() {
		const pdns = " --name powerdns-admin"
		Expect(run("put-zone example.com acme" + pdns)).To(Equal("zone example.com is in acme\n"))
		Expect(run("put-zone 0/25.2.0.192.in-addr.arpa" + pdns)).To(HaveSuffix("is in no account\n"))
		Expect(run("can-edit dev example.com" + pdns)).To(Equal("no\n"))
		Expect(run("set-scopes dev account:acme zone:0/25.2.0.192.in-addr.arpa" + pdns)).Error().NotTo(HaveOccurred())
		Expect(run("can-edit dev example.com" + pdns)).To(Equal("yes\n"))
		Expect(run("can-edit dev 0/25.2.0.192.in-addr.arpa" + pdns)).To(Equal("yes\n"))
		Expect(run("show" + pdns)).To(MatchRegexp(`in-addr.arpa +- +dev\nexample.com +acme +dev\n`))
		Expect(run("set-scopes dev" + pdns)).To(Equal("dev has no scope\n"))
		Expect(run("can-edit dev example.com" + pdns)).To(Equal("no\n"))
	})

	It("keeps a role's description, and so its mark, when the permissions change", func(ctx context.Context) {
		client := dashboard.Client{Address: address, Name: "opusdns"}
		Expect(client.PutRole(ctx, "support", dashboard.RoleEdit{Description: new("Marked.")})).To(Succeed())
		Expect(run("put-role support dns:read")).Error().NotTo(HaveOccurred())
		Expect(client.State(ctx)).To(HaveField("Roles", ContainElement(HaveField("Description", "Marked."))))
	})

	It("needs --address away from a checkout", func() {
		Expect(os.Remove(addressFile)).To(Succeed())
		Expect(run("show")).Error().To(MatchError(ContainSubstring("--address")))
		Expect(run("show --address " + address + "/")).To(ContainSubstring("jane.doe"))
	})

	DescribeTable("refuses",
		func(line, reason string) { Expect(run(line)).Error().To(MatchError(ContainSubstring(reason))) },
		Entry(nil, "grant nobody viewer", `no user "nobody"`),
		Entry(nil, "grant dev veiwer", `no role "veiwer"`),
		Entry(nil, "put-role viewer dns:read", "built in"),
		Entry(nil, "put-role owner dns:read", "built in"),
		Entry(nil, "put-role support dns:read --name rackspace", "no custom roles"),
		Entry(nil, "delete-role viewer", "no custom role"),
		Entry(nil, "add-user dev", "already"),
		Entry(nil, "add-user kim --org acme", `no sub-organization "acme"`),
		Entry(nil, "add-org acme --name rackspace", "OpusDNS"),
		Entry(nil, "add-org acme kim kim", "add-user --org"),
		Entry(nil, "put-zone example.com", "no zones"),
		Entry(nil, "set-scopes dev acme --name powerdns-admin", "account:NAME"),
		Entry(nil, "set-scopes dev zone:exmaple.com --name powerdns-admin", "put-zone"),
		Entry(nil, "set-scopes nobody --name powerdns-admin", `no user "nobody"`),
		Entry(nil, "can-edit dev exmaple.com --name powerdns-admin", `no zone "exmaple.com"`),
		Entry(nil, "can-edit nobody example.com --name powerdns-admin", `no user "nobody"`),
		Entry(nil, "show --name nosuch", `sandbox "nosuch"`),
		Entry(nil, "--latency -1s", "negative"),
	)
})
