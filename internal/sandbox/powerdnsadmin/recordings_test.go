package powerdnsadmin

import (
	"encoding/json"
	"errors"
	"io/fs"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"golang.org/x/net/html"
)

type exchange struct {
	Flavour string `json:"flavour"`
	Note    string `json:"note"`
	Request struct {
		Method string `json:"method"`
		Path   string `json:"path"`
		User   string `json:"basic_user"`
		CSRF   bool   `json:"csrf_header_and_session_cookie"`
		// The recordings of zone access have a shorter name for CSRF.
		Token bool                  `json:"csrf"`
		JSON  json.RawMessage       `json:"json"`
		Form  map[string]formValues `json:"form"`
	} `json:"request"`
	Response struct {
		Status      int             `json:"status"`
		ContentType string          `json:"content_type"`
		Location    string          `json:"location"`
		JSON        json.RawMessage `json:"json"`
		Facts       *pageFacts      `json:"html_facts"`
	} `json:"response"`
}

// formValues is recorded as one string or as a list.
type formValues []string

func (v *formValues) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		data = slices.Concat([]byte("["), data, []byte("]"))
	}
	return json.Unmarshal(data, (*[]string)(v))
}

type pageFacts struct {
	Title       string            `json:"title"`
	Rows        [][]string        `json:"tbl_roles_rows"`
	Inputs      map[string]string `json:"input_values"`
	Checkboxes  int               `json:"checkbox_count"`
	Checked     string            `json:"checked"`
	Disabled    string            `json:"disabled"`
	Options     []string          `json:"member_options"`
	Selected    []string          `json:"members_selected"`
	HelpBlock   string            `json:"help_block"`
	AlertDanger string            `json:"alert_danger"`
}

func textOf(node *html.Node) string {
	var words []string
	for inner := range node.Descendants() {
		if inner.Type == html.TextNode {
			words = append(words, strings.Fields(inner.Data)...)
		}
	}
	return strings.Join(words, " ")
}

func factsOf(page string) pageFacts {
	root, err := html.Parse(strings.NewReader(page))
	Expect(err).NotTo(HaveOccurred())
	var facts pageFacts
	for node := range root.Descendants() {
		if node.Type != html.ElementNode {
			continue
		}
		attributes := url.Values{}
		for _, attribute := range node.Attr {
			attributes.Set(attribute.Key, attribute.Val)
		}
		name, value := attributes.Get("name"), attributes.Get("value")
		switch {
		case node.Data == "title":
			facts.Title = textOf(node)
		case node.Data == "tr" && node.Parent.Data == "tbody":
			var cells []string
			for cell := range node.ChildNodes() {
				if cell.Data == "td" {
					cells = append(cells, textOf(cell))
				}
			}
			facts.Rows = append(facts.Rows, cells[:4])
		case node.Data == "form":
			facts.Inputs, facts.Selected = map[string]string{}, []string{}
		case attributes.Get("type") == "checkbox":
			facts.Checkboxes++
		case node.Data == "input" && name != "_csrf_token":
			facts.Inputs[name] = value
		case node.Data == "option":
			facts.Options = append(facts.Options, value)
		case attributes.Get("class") == "help-block":
			facts.HelpBlock = textOf(node)
		case strings.Contains(attributes.Get("class"), "alert-danger"):
			facts.AlertDanger = textOf(node)
		}
		if attributes.Has("selected") {
			facts.Selected = append(facts.Selected, value)
		}
		if attributes.Has("checked") {
			facts.Checked = strings.TrimSpace(facts.Checked + " " + name)
		}
		if attributes.Has("disabled") {
			facts.Disabled = strings.TrimSpace(facts.Disabled + " " + name)
		}
	}
	return facts
}

func recordedExchanges(name string) []exchange {
	const folder = "../../../../shared/backends"
	if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) {
		Skip("the recordings are not beside the repository")
	}
	data, err := os.ReadFile(filepath.Join(folder, name))
	Expect(err).NotTo(HaveOccurred())
	var file struct {
		Exchanges []exchange `json:"exchanges"`
	}
	Expect(json.Unmarshal(data, &file)).To(Succeed())
	return file.Exchanges
}

const recordedPassword = "example-pass"

// recordedServer is the state in which a recording began.
func recordedServer(build Build) *Server {
	server := newEmpty(build)
	server.AddUser("admin", "admin@example.test")
	server.SetRoles("admin", "Administrator")
	server.SetPassword("admin", recordedPassword)
	if build != CustomRoles {
		server.db.addUser(userRecord{
			username: "alice", firstName: new("Alice"), lastName: new("Example"), email: new("alice@example.test"),
			role: "User", password: recordedPassword,
		})
		admin := visit(serve(server), "admin")
		admin.password = recordedPassword
		Expect(admin.withToken().assign("alice", "Operator").status).To(Equal(200))
	}
	return server
}

func (v *visitor) send(recorded exchange) answer {
	request := recorded.Request
	if request.CSRF || request.Token {
		v.withToken()
	}
	var contentType, body string
	if request.JSON != nil {
		contentType, body = jsonType, string(request.JSON)
	}
	if request.Form != nil {
		form := url.Values{}
		for field, values := range request.Form {
			form[field] = values
		}
		contentType, body = formType, form.Encode()
	}
	return v.do(request.Method, request.Path, contentType, body)
}

func replay(listener *httptest.Server, recorded exchange) {
	By(recorded.Note)
	caller := visit(listener, recorded.Request.User)
	if !strings.HasPrefix(recorded.Note, "Wrong password") {
		caller.password = recordedPassword
	}
	got, want := caller.send(recorded), recorded.Response
	Expect(got.status).To(Equal(want.Status))
	Expect(got.header.Get("Content-Type")).To(Equal(want.ContentType))
	Expect(got.header.Get("Location")).To(Equal(want.Location))
	if want.JSON != nil {
		Expect(got.body).To(MatchJSON([]byte(want.JSON)))
	}
	if want.Facts != nil {
		Expect(factsOf(got.body)).To(Equal(*want.Facts))
	}
}

var _ = Describe("exchanges recorded from the real application", func() {
	It("are all answered alike", func() {
		exchanges := recordedExchanges("powerdns-admin-exchanges.json")
		listeners := map[string]*httptest.Server{
			"custom":         serve(recordedServer(CustomRoles)),
			"released-0.6.0": serve(recordedServer(Release060)),
			"released-0.6.1": serve(recordedServer(Release061)),
		}
		Expect(exchanges).NotTo(BeEmpty())
		for _, recorded := range exchanges {
			Expect(listeners).To(HaveKey(recorded.Flavour))
			replay(listeners[recorded.Flavour], recorded)
		}
	})
})
