// This file encodes alerts in each webhook format and posts them.

package webhook

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// maxTextBytes keeps a message within the 2,048 bytes that WeCom accepts.
const maxTextBytes = 1900

func newClient() *http.Client {
	return &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute},
		Timeout:   10 * time.Second,
		// A redirect leads to a login page, which would answer 200.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// post sends one message. Its errors name the host alone, since the rest of the URL may be a key.
func (n *Notifier) post(ctx context.Context, site string, alerts []alert) error {
	body, err := n.encode(site, alerts)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, n.config.URL, bytes.NewReader(body))
	if err != nil {
		return errors.New("the webhook's url is not valid")
	}
	request.Header.Set("Content-Type", "application/json")
	host := request.URL.Host
	response, err := n.client.Do(request)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("sending to the webhook at %s: %w", host, urlErr.Err)
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("the webhook at %s answered %d; check its url", host, response.StatusCode)
	}
	// The chat services report an error with status 200 and a code in the body.
	var reply struct{ Errcode, Code int }
	if json.NewDecoder(io.LimitReader(response.Body, 4096)).Decode(&reply) == nil && n.config.Format != "json" {
		if code := cmp.Or(reply.Errcode, reply.Code); code != 0 {
			return fmt.Errorf(`the webhook at %s refused with code %d; check its key, and let the keyword "looplog" through`, host, code)
		}
	}
	return nil
}

func (n *Notifier) encode(site string, alerts []alert) ([]byte, error) {
	text := summaryText(n.source.Language, site, alerts)
	switch n.config.Format {
	case "dingtalk", "wecom":
		return json.Marshal(struct {
			Type string            `json:"msgtype"`
			Text map[string]string `json:"text"`
		}{"text", map[string]string{"content": text}})
	case "feishu":
		return json.Marshal(struct {
			Type    string            `json:"msg_type"`
			Content map[string]string `json:"content"`
		}{"text", map[string]string{"text": text}})
	default:
		return json.Marshal(struct {
			Site   string  `json:"site"`
			Text   string  `json:"text"`
			Alerts []alert `json:"alerts"`
		}{site, text, append([]alert{}, alerts...)})
	}
}

// summaryText formats the alerts as plain text.
// Chat services read <...> as markup, so angle brackets are replaced by full-width ones.
func summaryText(language, site string, alerts []alert) string {
	text := "looplog " + site
	if len(alerts) == 0 {
		text += map[string]string{"en": ": running", "zh": "：运行中"}[language]
	}
	for i, a := range alerts {
		line := "\n" + a.Time.Format(time.DateTime) + " " + a.Message
		if a.Detail != "" {
			line += fmt.Sprintf(" (%.200s)", a.Detail)
		}
		if len(text)+len(line) > maxTextBytes {
			text += fmt.Sprintf("\n… +%d", len(alerts)-i)
			break
		}
		text += line
	}
	return strings.NewReplacer("<", "＜", ">", "＞").Replace(text)
}
