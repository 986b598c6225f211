package webhook

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"looplog/collector"
	"looplog/export/influx"
	"looplog/internal/status"
)

// fixture is both the source that a Notifier watches and the HTTP receiver that it posts to.
type fixture struct {
	mu         sync.Mutex
	state      status.Status
	failed     []FailedBatch
	statusCode int
	attempts   int
	received   [][]string
}

func (f *fixture) locked(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
}

func (f *fixture) setOffline(count int) {
	devices := make([]collector.DeviceStatus, count)
	for i := range devices {
		devices[i] = collector.DeviceStatus{Name: fmt.Sprint("oven", i+1), LastError: "silence"}
	}
	f.locked(func() { f.state.Buses = []collector.BusStatus{{Devices: devices}} })
}

func (f *fixture) RoundTrip(r *http.Request) (*http.Response, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var message struct{ Alerts []alert }
	err := json.NewDecoder(r.Body).Decode(&message)
	f.attempts++
	if f.statusCode == http.StatusOK {
		var lines []string
		for _, a := range message.Alerts {
			lines = append(lines, a.Message)
		}
		f.received = append(f.received, lines)
	}
	return &http.Response{StatusCode: f.statusCode, Body: http.NoBody}, err
}

// runNotifier runs a Notifier in fake time during scenario, and returns the fixture with the messages that arrived.
func runNotifier(t *testing.T, heartbeat time.Duration, scenario func(f *fixture)) (f *fixture) {
	synctest.Test(t, func(t *testing.T) {
		f = &fixture{statusCode: http.StatusOK}
		config := Config{URL: "http://127.0.0.1/", Heartbeat: heartbeat}
		config.SetDefaults()
		n := New(config, Source{
			Language: "en", Zone: time.UTC,
			Status: func() (s status.Status) {
				f.locked(func() {
					s = f.state
					s.Time = time.Now()
				})
				return s
			},
			FailedBatches: func(context.Context) (failed []FailedBatch, _ func(), _ error) {
				f.locked(func() { failed = f.failed })
				return failed, func() { f.locked(func() { f.failed = f.failed[len(failed):] }) }, nil
			},
		}, zerolog.Nop())
		n.client.Transport = f
		go n.Run(t.Context())
		time.Sleep(time.Millisecond) // so that the scenario never acts at the instant of a poll
		scenario(f)
	})
	return f
}

func TestEachAlertIsRaisedAndClearedOnce(t *testing.T) {
	f := runNotifier(t, 0, func(f *fixture) {
		f.setOffline(1)
		f.locked(func() {
			f.state.Store.DiskLow = true
			f.state.Destinations = []influx.Status{{Name: "central", Backlog: 1, Oldest: time.Now()}}
		})
		time.Sleep(time.Hour)
		f.locked(func() { f.failed = []FailedBatch{{ID: "b7"}} })
		time.Sleep(time.Hour)
		f.setOffline(0)
		time.Sleep(time.Hour)
	})
	want := "[[Device does not answer: oven1 The disk is nearly full] [Forwarding is behind: central] " +
		"[Batch failed its checks: b7] [Device answers again: oven1]]"
	if got := fmt.Sprint(f.received); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestFlappingDevicesCannotFlood(t *testing.T) {
	for period, maxMessages := range map[time.Duration]int{3 * time.Second: 0, 15 * time.Second: 10} {
		f := runNotifier(t, 0, func(f *fixture) {
			for i := range 10 * time.Minute / period {
				f.setOffline(int(i%2) * 30)
				time.Sleep(period)
			}
		})
		if got := len(f.received); got > maxMessages || maxMessages > 0 && got == 0 {
			t.Errorf("flapping every %v gave %d messages in ten minutes", period, got)
		}
	}
}

func TestAlertsAreKeptWhileTheReceiverIsDown(t *testing.T) {
	f := runNotifier(t, 0, func(f *fixture) {
		f.locked(func() {
			f.statusCode = http.StatusFound
			f.failed = []FailedBatch{{ID: "b7"}}
		})
		f.setOffline(1)
		time.Sleep(time.Minute)
		f.setOffline(0)
		time.Sleep(time.Hour)
		f.locked(func() { f.statusCode = http.StatusOK })
		time.Sleep(time.Hour)
	})
	want := "[[Device does not answer: oven1 Device answers again: oven1 Batch failed its checks: b7]]"
	if got := fmt.Sprint(f.received); got != want || f.attempts > 25 {
		t.Errorf("got %s after %d attempts", got, f.attempts)
	}
}

func TestHeartbeat(t *testing.T) {
	if f := runNotifier(t, 5*time.Minute, func(*fixture) { time.Sleep(16 * time.Minute) }); len(f.received) != 3 {
		t.Errorf("got %v", f.received)
	}
}
