package notify

import (
	"encoding/json"
	"regexp"
	"strings"

	"github.com/rolesync/rolesync/internal/plan"
)

// maxSlackText is Slack's limit for a section. It counts characters, of which there are no more than bytes.
const maxSlackText = 3000

type slackMessage struct {
	// Text is for push notifications, and for services that ignore Blocks.
	Text        string       `json:"text"`
	Blocks      []slackBlock `json:"blocks"`
	UnfurlLinks bool         `json:"unfurl_links"`
	UnfurlMedia bool         `json:"unfurl_media"`
}

type slackBlock struct {
	Type string    `json:"type"`
	Text slackText `json:"text"`
}

type slackText struct {
	Type  string `json:"type"`
	Text  string `json:"text"`
	Emoji bool   `json:"emoji"`
}

var (
	// The arrow becomes →, because some services would show "-&gt;" literally.
	slackEscaper = strings.NewReplacer(" -> ", " → ", "&", "&amp;", "<", "&lt;", ">", "&gt;")
	// mentionStart does not match within an e-mail address.
	mentionStart = regexp.MustCompile(`(^|[^\pL\pN])@+`)
)

// asSlackMessage gives Slack plain text. Mattermost always reads Markdown and mentions, whatever the message
// asks for, so its text is a code block that nothing inside can end, with a zero-width space in each mention.
func asSlackMessage(connection plan.ConnectionKey, m *message) (request, error) {
	text := plan.Clip(slackEscaper.Replace(strings.Join(m.lines(connection), "\n")), maxSlackText)
	inert := mentionStart.ReplaceAllString(strings.ReplaceAll(text, "`", "'"), "${0}\u200b")
	body, err := json.Marshal(slackMessage{
		Text:   "```\n" + plan.Clip(inert, maxSlackText) + "\n```",
		Blocks: []slackBlock{{Type: "section", Text: slackText{Type: "plain_text", Text: text}}},
	})
	return request{id: m.id(connection), contentType: "application/json", body: body}, err
}
