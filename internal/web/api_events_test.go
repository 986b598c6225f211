package web

import (
	"net/http"
	"testing"
	"time"

	"looplog/storage/point"
)

func TestEventsAndAlarmsAreFilteredAndNewestFirst(t *testing.T) {
	fx := newFixture(t)
	scans := ovenScans(morning, time.Minute, 5, func(i int) int64 { return []int64{1, 9000, 1, 9000, 9000}[i] })
	fx.check(fx.store.Append(t.Context(), scans, []point.Event{
		{Time: morning, Kind: point.EventDeviceLost, Device: "oven1", Message: "a"},
		{Time: morning.Add(time.Minute), Kind: point.EventDeviceBack, Device: "oven1", Message: "b"},
		{Time: morning.Add(time.Hour), Kind: point.EventDeviceLost, Device: "oven2", Message: "c"},
	}))
	for query, want := range map[string]string{
		"":                 "cba",
		"kind=&device=":    "cba",
		"limit=2":          "cb…",
		"kind=device_lost": "ca",
		"kind=device_lost&kind=device_back&device=oven1": "ba",
		"to=2025-03-01+09:00":                            "ba",
	} {
		list := getJSON[eventList](fx, "events?"+query)
		got := ""
		for _, e := range list.Events {
			got += e.Message
		}
		if list.Truncated {
			got += "…"
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", query, got, want)
		}
	}
	fx.wantContains(fx.wantStatus(http.StatusOK, "GET /api/v1/alarms?point=oven1.*", "").body,
		`[{"device":"oven1","point":"event1","start":"2025-03-01T08:03:00.000+08:00","end":null,"earlier":false},`,
		`"start":"2025-03-01T08:01:00.000+08:00","end":"2025-03-01T08:02:00.000+08:00"`)
}
