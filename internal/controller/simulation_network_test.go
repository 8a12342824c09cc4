package controller

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"time"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/sandbox"
)

// purpose is the client's method that a request comes from, so that faults need not know any vendor's routes.
type purpose int

const (
	listingUsers purpose = iota + 1
	readingUser
	granting
)

type purposeKey struct{}

func withPurpose(ctx context.Context, why purpose) context.Context {
	return context.WithValue(ctx, purposeKey{}, why)
}

func purposeOf(request *http.Request) purpose {
	why, _ := request.Context().Value(purposeKey{}).(purpose)
	return why
}

// wiredDriver is a real driver whose requests go to the sandbox in memory.
type wiredDriver struct {
	backend.Driver
	run *run
}

func (d wiredDriver) Connect(config backend.Config) (backend.Client, error) {
	// The meter is all that tells the connections' clients apart.
	connection := connectionNames[slices.IndexFunc(connectionNames, func(name string) bool {
		return d.run.metrics.of(keyOfConnection(name)).throttled == config.Meter.(meter).throttled
	})]
	config.Network = &network{run: d.run, connection: connection}
	client, err := d.Driver.Connect(config)
	return &recordingClient{Client: client, run: d.run, connection: connection}, err
}

// network carries one connection's requests.
type network struct {
	run        *run
	connection string
	// pausedAt is when a Retry-After date last arrived. The world's lock guards it.
	pausedAt time.Time
}

// nextFault decides what happens to the request, and how long it takes to arrive.
func (n *network) nextFault(request *http.Request) (failure fault, wait time.Duration) {
	w := n.run.world
	w.mu.Lock()
	defer w.mu.Unlock()
	if paused := time.Since(n.pausedAt); paused > 0 && paused < askedPause-time.Second {
		w.violatef("connection %s ignored a Retry-After date, and sent a request during the pause", n.connection)
	}
	// A dead connection and a failing grant are no excuse for any revocation, so they disturb nothing.
	switch death := w.dead[n.connection]; {
	case death == unreachable:
		return death, time.Hour
	case death != noFault:
		return death, latency
	case purposeOf(request) == granting && request.Method != http.MethodGet && w.suffers(failingGrants):
		return serverError, latency
	}
	for _, gateway := range []fault{gateway401, gateway403, gateway404} {
		if w.suffers(gateway) {
			return gateway, latency
		}
	}

	if request.Method == http.MethodGet {
		failure = w.readFaults.next()
	} else {
		failure = w.writeFaults.next()
	}
	switch {
	case failure == timeOut, failure == lateWrite:
		w.disturbUntil(time.Now().Add(requestTimeout + maxLateness))
		return failure, time.Hour
	case failure != noFault:
		w.disturbUntil(time.Now().Add(askedPause))
	}
	if failure == slow || purposeOf(request) == readingUser && w.suffers(slowUserReads) {
		return failure, delay * 3 / 4
	}
	return failure, latency
}

// RoundTrip implements http.RoundTripper.
func (n *network) RoundTrip(request *http.Request) (*http.Response, error) {
	r, ctx := n.run, request.Context()
	sent := sentWrite{connection: n.connection, path: request.URL.Path, at: time.Now()}
	sent.scopesOf, _ = ctx.Value(scopesOfKey{}).(string)
	failure, wait := n.nextFault(request)
	if failure != noFault && strings.Contains(request.URL.Path, "/role/") {
		r.world.locked(func() { r.world.roleFormFaults = append(r.world.roleFormFaults, time.Now()) })
	}
	arriving := r.world.asReceived(request, failure)
	switch failure {
	case crashBefore:
		r.crash()
	case lateWrite:
		time.AfterFunc(requestTimeout+maxLateness, func() { r.world.locked(func() { r.world.serve(arriving, sent, failure) }) })
	default:
	}
	if !elapse(ctx, wait) {
		return nil, ctx.Err()
	}

	answer := httptest.NewRecorder()
	r.world.locked(func() {
		if !n.answerInstead(answer, request, failure) && r.ctx.Err() == nil {
			answer = r.world.serve(arriving, sent, failure)
		}
	})
	if failure == crashAfter {
		r.crash()
	}
	if failure == lostAnswer || r.ctx.Err() != nil || failure == staleRead && !elapse(ctx, delay) {
		return nil, errors.New("the answer is lost")
	}
	response := answer.Result()
	response.Request = request
	return response, nil
}

// answerInstead reports false if the request reaches the sandbox.
func (n *network) answerInstead(answer http.ResponseWriter, request *http.Request, failure fault) bool {
	page := func(status int) {
		answer.Header().Set("Content-Type", "text/html")
		sandbox.Status(status, "<html><body><h1>"+http.StatusText(status)+"</h1></body></html>")(answer, request)
	}
	switch failure {
	case throttled:
		sandbox.Throttle("1")(answer, request)
	case clockAhead, clockBehind:
		clock := time.Now().UTC().Add(map[fault]time.Duration{clockAhead: 5 * time.Minute, clockBehind: -5 * time.Minute}[failure])
		answer.Header().Set("Date", clock.Format(http.TimeFormat))
		sandbox.Throttle(clock.Add(askedPause).Format(http.TimeFormat))(answer, request)
		n.pausedAt = time.Now()
	case serverError:
		answer.WriteHeader(http.StatusInternalServerError)
	case gateway401:
		page(http.StatusUnauthorized)
	case gateway403:
		page(http.StatusForbidden)
	case gateway404:
		answer.Header().Set("Content-Type", "application/json")
		sandbox.Status(http.StatusNotFound, `{"error":{"code":404}}`)(answer, request)
	default:
		return false
	}
	return true
}

// asReceived returns a copy of the request that outlives its sender.
func (w *world) asReceived(request *http.Request, failure fault) *http.Request {
	w.mu.Lock()
	defer w.mu.Unlock()
	received, body := request.Clone(context.WithoutCancel(request.Context())), ""
	if request.Body != nil {
		content, _ := io.ReadAll(request.Body)
		body = string(content)
	}
	if w.inRequests != nil {
		body = w.inRequests.Replace(body)
	}
	// The sandbox is shown a wrong credential, so that the refusal is the vendor's own.
	if failure == revokedCredential {
		for _, header := range []string{"Authorization", "Cookie", "X-Api-Key", "X-Auth-Token"} {
			received.Header.Del(header)
		}
		for _, secret := range w.server.Secret() {
			body = strings.ReplaceAll(body, secret, "revoked")
		}
	}
	received.Body, received.ContentLength = io.NopCloser(strings.NewReader(body)), int64(len(body))
	query := received.URL.Query()
	for _, size := range []string{"page_size", "limit"} {
		if query.Has("page") && query.Has(size) {
			query.Set(size, w.pageSize)
			received.URL.RawQuery = query.Encode()
		}
	}
	return received
}

// serve has the model judge whatever the request changes. The caller holds the world's lock.
func (w *world) serve(request *http.Request, sent sentWrite, failure fault) *httptest.ResponseRecorder {
	w.shiftDue = w.shiftDue || failure == shiftedPage
	if w.shiftDue && request.URL.Query().Get("page") == "2" && len(w.extras) > 0 {
		w.server.RemoveUser(w.extras[0])
		w.shiftDue, w.extras = false, slices.Delete(w.extras, 0, 1)
		w.noteBackend()
	}
	if failure == ignored {
		defer w.server.Traffic().Inject(sandbox.Fault{Match: sandbox.Writes, Ignore: true})()
	}

	answer := httptest.NewRecorder()
	_, writes := w.server.Traffic().Counts()
	undo := w.rewind(purposeOf(request))
	w.server.ServeHTTP(answer, request)
	undo()
	if _, now := w.server.Traffic().Counts(); now > writes && failure != revokedCredential {
		w.writes++
		w.tracef("operator sends %s %s through %s (%s)", request.Method, request.URL.Path, sent.connection, failure)
		w.checkWrite(sent)
	}
	if purposeOf(request) == listingUsers && strings.HasSuffix(request.URL.Path, "/users") && answer.Code == http.StatusOK && w.suffers(emptyLists) {
		answer.Body = emptiedList(answer.Body.Bytes())
	}
	if w.inAnswers != nil {
		answer.Body = bytes.NewBufferString(w.inAnswers.Replace(answer.Body.String()))
	}
	return answer
}

// emptiedList makes any vendor's page of users a well-formed empty one.
func emptiedList(page []byte) *bytes.Buffer {
	var empty func(key string, value any) any
	empty = func(key string, value any) any {
		switch typed := value.(type) {
		case []any:
			return []any{}
		case bool:
			return false
		case float64:
			if strings.HasPrefix(key, "total") {
				return 0
			}
		case map[string]any:
			for field := range typed {
				typed[field] = empty(field, typed[field])
			}
		}
		return value
	}
	var decoded any
	emptied := &bytes.Buffer{}
	if err := errors.Join(json.Unmarshal(page, &decoded), json.NewEncoder(emptied).Encode(empty("", decoded))); err != nil {
		panic(err)
	}
	return emptied
}
