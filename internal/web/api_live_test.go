package web

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"looplog/internal/status"
	"looplog/internal/testenv"
	"looplog/storage/point"
)

type liveStream struct {
	*fixture
	body  io.ReadCloser
	lines *bufio.Reader
}

func (fx *fixture) openStream() liveStream {
	response, err := fx.client.Get(fx.URL() + "api/v1/live/stream")
	fx.check(err)
	fx.Cleanup(func() { response.Body.Close() })
	fx.wantContains(response.Header.Get("Content-Type"), "text/event-stream")
	return liveStream{fx, response.Body, bufio.NewReader(response.Body)}
}

func (s liveStream) next() (f frame) {
	for {
		if data, ok := strings.CutPrefix(must(s.lines.ReadString('\n')), "data: "); ok {
			s.check(json.Unmarshal([]byte(data), &f))
			return f
		}
	}
}

// formatReadings writes a frame's points as "pv=850.0 sp=burnout".
func formatReadings(f frame) string {
	var all []string
	for _, p := range f.Points {
		text := p.Value.String()
		if p.Quality != point.Good {
			text += p.Quality.String()
		}
		all = append(all, p.Point+"="+text)
	}
	return strings.Join(all, " ")
}

func TestLiveNeverOffersAnOldOrBadReadingAsAValue(t *testing.T) {
	const none = "event1=no_response mv=no_response online=%s pv=no_response running=no_response sp=no_response"
	now := time.Now().Truncate(time.Millisecond)
	earlier := now.Add(-time.Second)
	setting := point.Scan{Device: "oven1", Model: "shimaden-fp93", Time: morning, Samples: []point.Sample{
		{Point: "pid1_i", Value: point.Int(120), Slow: true},
	}}
	shorter := ovenScan(now, -123)
	shorter.Samples = shorter.Samples[:2]
	imported := ovenScan(now, 1)
	imported.Imported = true
	for name, c := range map[string]struct {
		scans       []point.Scan
		state, want string
	}{
		"good, with a setting from long ago": {
			[]point.Scan{setting, ovenScan(now, 8500)},
			stateOnline, "event1=false mv=42.5 online=true pid1_i=120 pv=850.0 running=true sp=850.0",
		},
		"a burnt-out sensor": {
			[]point.Scan{ovenScan(earlier, 1), withBadPV(ovenScan(now, 1), point.Burnout)},
			stateOnline, "event1=false mv=42.5 online=true pv=burnout running=true sp=850.0",
		},
		"points that are no longer read": {
			[]point.Scan{ovenScan(earlier, 1), shorter},
			stateOnline, "online=true pv=-12.3",
		},
		"a silent device": {
			[]point.Scan{ovenScan(earlier, 1), point.Offline("oven1", "shimaden-fp93", now)},
			stateOffline, fmt.Sprintf(none, "false"),
		},
		"scans that stopped coming": {
			[]point.Scan{ovenScan(now.Add(-5*time.Minute), 1)},
			stateStale, fmt.Sprintf(none, "no_response"),
		},
		"imported history": {
			[]point.Scan{imported},
			stateStale, "",
		},
		"a clock that was set back": {
			[]point.Scan{ovenScan(now.Add(2*time.Hour), 1), shorter},
			stateOnline, "online=true pv=-12.3",
		},
	} {
		t.Run(name, func(t *testing.T) {
			fx := newFixture(t)
			fx.append(c.scans...)
			if f := getJSON[frame](fx, "live"); f.Devices[0].State != c.state || formatReadings(f) != c.want {
				t.Errorf("got %s: %s\nwant %s: %s", f.Devices[0].State, formatReadings(f), c.state, c.want)
			}
		})
	}
}

func TestLiveKeepsTheInstrumentsDecimalsAndThePlantsZone(t *testing.T) {
	fx := newFixture(t)
	scan := ovenScan(time.Now(), 0)
	scan.Samples[1].Value = point.Decimal(-1230, -2)
	fx.append(scan)
	fx.wantContains(fx.wantStatus(http.StatusOK, "GET /api/v1/live", "").body,
		`{"time":"`+scan.Time.In(shanghai).Format(point.TimeLayout)+
			`","device":"oven1","point":"pv","value":-12.30,"unit":"°C","quality":"good","decimals":2}`)
}

func TestLiveGivesOnlyThePointsThatAreAskedFor(t *testing.T) {
	fx := newFixture(t)
	fx.append(ovenScan(time.Now(), 10))
	if got := formatReadings(getJSON[frame](fx, "live?point=oven1.pv&point=*.sp")); got != "pv=1.0 sp=850.0" {
		t.Errorf("got %s", got)
	}
	if f := getJSON[frame](fx, "live?point=oven2.*"); len(f.Devices)+len(f.Points) > 0 {
		t.Errorf("got %+v", f)
	}
}

func TestTheStreamSendsAllThenChangesAndTurnsStaleUnprompted(t *testing.T) {
	fx := newFixture(t)
	start := time.Now().Add(-time.Minute)
	fx.append(ovenScan(start, 8500))
	s := fx.openStream()
	if f := s.next(); !f.Full || len(f.Points) != 6 {
		t.Fatalf("first: %+v", f)
	}
	change := func() (f frame) {
		testenv.Eventually(t, "a change arrives", func() bool {
			f = s.next()
			return len(f.Points) > 0
		})
		return f
	}
	fx.append(ovenScan(start.Add(time.Second), 8501))
	if f := change(); f.Full || formatReadings(f) != "pv=850.1" {
		t.Errorf("got %s", formatReadings(f))
	}
	fx.setStatus(func(s *status.Status) { s.Buses[0].Devices[0].IntervalSeconds = 1 })
	if f := change(); f.Devices[0].State != stateStale || !strings.Contains(formatReadings(f), "pv=no_response") {
		t.Errorf("got %s: %s", f.Devices[0].State, formatReadings(f))
	}
	fx.check(s.body.Close())
	testenv.Eventually(t, "nothing is kept for a viewer who has left", func() bool {
		fx.liveCache.mu.Lock()
		defer fx.liveCache.mu.Unlock()
		return fx.liveCache.frame == nil
	})
}
