package schema

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/rolesync/rolesync/internal/sandbox"
)

// The vendor lists these statuses for some routes only, though any route can give them.
var ordinaryRefusals = []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusConflict}

var options = &openapi3filter.Options{
	IncludeResponseStatus: true,
	SkipSettingDefaults:   true,
	// The document's security differs from the vendor's guide, so credentials are the sandbox's to judge.
	AuthenticationFunc: openapi3filter.NoopAuthenticationFunc,
}

type document struct {
	// routes are keyed by their pattern for http.ServeMux.
	routes map[string]*routers.Route
}

func loadDocument(path string) (*document, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	spec, err := openapi3.NewLoader().LoadFromData(data)
	if err != nil {
		return nil, err
	}
	problem := openapi3.NewResponse().WithContent(
		openapi3.NewContentWithSchemaRef(spec.Components.Schemas["Problem"], []string{"application/problem+json"}))

	routes := map[string]*routers.Route{}
	for route, item := range spec.Paths.Map() {
		for method, operation := range item.Operations() {
			for _, status := range ordinaryRefusals {
				if operation.Responses.Status(status) == nil {
					operation.Responses.Set(strconv.Itoa(status), &openapi3.ResponseRef{Value: problem})
				}
			}
			routes[method+" "+route] = &routers.Route{Spec: spec, Path: route, PathItem: item, Method: method, Operation: operation}
		}
	}
	return &document{routes: routes}, nil
}

func (d *document) validating(next http.Handler, report func(error)) http.Handler {
	mux := http.NewServeMux()
	for pattern, route := range d.routes {
		mux.Handle(pattern, validator{route: route, next: next, report: report})
	}
	// The vendor documents this route, but the excerpt of its schema does not have it.
	mux.Handle("GET /v1/archive/request-history", next)
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		report(fmt.Errorf("%s %s is not one of the vendor's routes", r.Method, r.URL.Path))
		next.ServeHTTP(w, r)
	})
	return mux
}

type validator struct {
	route  *routers.Route
	next   http.Handler
	report func(error)
}

func (v validator) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		// The client gave up part-way, which says nothing about the schema.
		panic(http.ErrAbortHandler)
	}
	request := &openapi3filter.RequestValidationInput{
		Request: withBody(r, body), PathParams: v.pathParameters(r), Route: v.route, Options: options,
	}
	if err := openapi3filter.ValidateRequest(r.Context(), request); err != nil {
		v.report(fmt.Errorf("the request %s %s breaks the schema: %w", r.Method, r.URL.Path, err))
	}

	watched, substituted := sandbox.WatchAnswer(withBody(r, body))
	answer := &heldAnswer{client: w, substituted: substituted, held: httptest.NewRecorder()}
	v.next.ServeHTTP(answer, watched)
	if substituted() || r.Context().Err() != nil {
		return
	}

	// Checked before it is sent, so that a test has every report by the time it has the answer.
	response := &openapi3filter.ResponseValidationInput{
		RequestValidationInput: request, Status: answer.held.Code, Header: answer.held.Header(), Options: options,
	}
	if err := openapi3filter.ValidateResponse(r.Context(), response.SetBodyBytes(answer.held.Body.Bytes())); err != nil {
		v.report(fmt.Errorf("the answer %d to %s %s breaks the schema: %w", answer.held.Code, r.Method, r.URL.Path, err))
	}
	maps.Copy(w.Header(), answer.held.Header())
	w.WriteHeader(answer.held.Code)
	_, _ = answer.held.Body.WriteTo(w)
}

func (v validator) pathParameters(r *http.Request) map[string]string {
	parameters := map[string]string{}
	for segment := range strings.SplitSeq(v.route.Path, "/") {
		if name := strings.Trim(segment, "{}"); name != segment {
			parameters[name] = r.PathValue(name)
		}
	}
	return parameters
}

func withBody(r *http.Request, body []byte) *http.Request {
	copied := r.Clone(r.Context())
	copied.Body = io.NopCloser(bytes.NewReader(body))
	return copied
}

// heldAnswer keeps the sandbox's answer for checking, but lets a fault's through as it is
// written, since that may be endless or meant to stall.
type heldAnswer struct {
	client      http.ResponseWriter
	held        *httptest.ResponseRecorder
	substituted func() bool
}

// Unwrap is also how http.ResponseController reaches the client.
func (a *heldAnswer) Unwrap() http.ResponseWriter {
	if a.substituted() {
		return a.client
	}
	return a.held
}

func (a *heldAnswer) Header() http.Header            { return a.Unwrap().Header() }
func (a *heldAnswer) WriteHeader(status int)         { a.Unwrap().WriteHeader(status) }
func (a *heldAnswer) Write(data []byte) (int, error) { return a.Unwrap().Write(data) }
