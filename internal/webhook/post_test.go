package webhook

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
)

func TestAChatServicesRefusalIsAFailureThatHidesTheKey(t *testing.T) {
	bodies := make(chan string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		bodies <- string(body)
		fmt.Fprint(w, `{"errcode":310000,"errmsg":"keywords not in content"}`)
	}))
	n := New(Config{URL: server.URL + "/send?key=hush", Format: "dingtalk"}, Source{Language: "zh"}, zerolog.Nop())
	alerts := []alert{newAlert("zh", alertKey{deviceLost, "<at>炉"}, false, time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC), "")}
	refused := n.post(t.Context(), "plant-a", alerts)
	want := `{"msgtype":"text","text":{"content":"looplog plant-a\n2026-03-01 08:00:00 仪表无应答: ＜at＞炉"}}`
	if got := <-bodies; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	server.Close()
	for _, err := range []error{refused, n.post(t.Context(), "plant-a", alerts)} {
		if err == nil || strings.Contains(err.Error(), "hush") {
			t.Errorf("got %v", err)
		}
	}
}
