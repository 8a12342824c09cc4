package powerdnsadmin

import (
	"encoding/json"
	"net/http"
	"strings"
)

const htmlType = "text/html; charset=utf-8"

// reply is an answer that is built under the lock and sent after it.
type reply struct {
	status      int
	contentType string
	location    string
	cookies     []*http.Cookie
	body        []byte
}

func (r reply) writeTo(w http.ResponseWriter) {
	w.Header().Set("Content-Type", r.contentType)
	if r.location != "" {
		w.Header().Set("Location", r.location)
	}
	for _, cookie := range r.cookies {
		http.SetCookie(w, cookie)
	}
	w.WriteHeader(r.status)
	_, _ = w.Write(r.body)
}

type message struct {
	Status string `json:"status,omitempty"`
	Msg    string `json:"msg"`
}

func jsonReply[T message | userJSON | []userJSON | []accountJSON | []namedJSON | keyJSON | []keyJSON](status int, value T) reply {
	body, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return reply{status: status, contentType: "application/json", body: body}
}

func apiError(status int, msg string) reply { return jsonReply(status, message{Msg: msg}) }

func actionDone(msg string) reply { return jsonReply(http.StatusOK, message{Status: "ok", Msg: msg}) }

func actionError(status int, msg string) reply {
	return jsonReply(status, message{Status: "error", Msg: msg})
}

func noContent() reply { return reply{status: http.StatusNoContent, contentType: htmlType} }

func redirect(r *http.Request, path string) reply {
	return reply{status: http.StatusFound, contentType: htmlType, location: mountPoint(r) + path}
}

// mountPoint is the part of the path that http.StripPrefix took off, if any.
func mountPoint(r *http.Request) string {
	sent, _, _ := strings.Cut(r.RequestURI, "?")
	if prefix, found := strings.CutSuffix(sent, r.URL.EscapedPath()); found && strings.HasPrefix(prefix, "/") {
		return prefix
	}
	return ""
}
