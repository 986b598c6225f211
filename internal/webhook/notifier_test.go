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

// plant is a logger and a receiver, in fake time.
type plant struct {
	mu       sync.Mutex
	state    status.Status
	failed   []FailedBatch
	answer   int
	attempts int
	received [][]string
}

func (p *plant) change(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f()
}

func (p *plant) lose(count int) {
	devices := make([]collector.DeviceStatus, count)
	for i := range devices {
		devices[i] = collector.DeviceStatus{Name: fmt.Sprint("oven", i+1), LastError: "silence"}
	}
	p.change(func() { p.state.Buses = []collector.BusStatus{{Devices: devices}} })
}

func (p *plant) RoundTrip(r *http.Request) (*http.Response, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var message struct{ Alerts []alert }
	err := json.NewDecoder(r.Body).Decode(&message)
	if p.attempts++; p.answer == http.StatusOK {
		var lines []string
		for _, a := range message.Alerts {
			lines = append(lines, a.Message)
		}
		p.received = append(p.received, lines)
	}
	return &http.Response{StatusCode: p.answer, Body: http.NoBody}, err
}

// watch runs a notifier while the story is told, and returns the messages that arrived.
func watch(t *testing.T, heartbeat time.Duration, story func(p *plant)) (p *plant) {
	synctest.Test(t, func(t *testing.T) {
		p = &plant{answer: http.StatusOK}
		config := Config{URL: "http://127.0.0.1/", Heartbeat: heartbeat}
		config.SetDefaults()
		n := New(config, Source{
			Language: "en", Zone: time.UTC,
			Status: func() (s status.Status) {
				p.change(func() { s, s.Time = p.state, time.Now() })
				return s
			},
			FailedBatches: func(context.Context) (failed []FailedBatch, _ func(), _ error) {
				p.change(func() { failed = p.failed })
				return failed, func() { p.change(func() { p.failed = p.failed[len(failed):] }) }, nil
			},
		}, zerolog.Nop())
		n.client.Transport = p
		go n.Run(t.Context())
		time.Sleep(time.Millisecond) // so that the story never moves at the instant of a look
		story(p)
	})
	return p
}

func TestEachFaultAndItsEndAreToldOnce(t *testing.T) {
	p := watch(t, 0, func(p *plant) {
		p.lose(1)
		p.change(func() {
			p.state.Store.DiskLow = true
			p.state.Destinations = []influx.Status{{Name: "central", Backlog: 1, Oldest: time.Now()}}
		})
		time.Sleep(time.Hour)
		p.change(func() { p.failed = []FailedBatch{{ID: "b7"}} })
		time.Sleep(time.Hour)
		p.lose(0)
		time.Sleep(time.Hour)
	})
	want := "[[Device does not answer: oven1 The disk is nearly full] [Forwarding is behind: central] " +
		"[Batch failed its checks: b7] [Device answers again: oven1]]"
	if got := fmt.Sprint(p.received); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestFlappingDevicesCannotFlood(t *testing.T) {
	for period, most := range map[time.Duration]int{3 * time.Second: 0, 15 * time.Second: 10} {
		p := watch(t, 0, func(p *plant) {
			for i := range 10 * time.Minute / period {
				p.lose(int(i%2) * 30)
				time.Sleep(period)
			}
		})
		if got := len(p.received); got > most || most > 0 && got == 0 {
			t.Errorf("flapping every %v gave %d messages in ten minutes", period, got)
		}
	}
}

func TestAlertsWaitOutAnOutageOfTheReceiver(t *testing.T) {
	p := watch(t, 0, func(p *plant) {
		p.change(func() { p.answer, p.failed = http.StatusFound, []FailedBatch{{ID: "b7"}} })
		p.lose(1)
		time.Sleep(time.Minute)
		p.lose(0)
		time.Sleep(time.Hour)
		p.change(func() { p.answer = http.StatusOK })
		time.Sleep(time.Hour)
	})
	want := "[[Device does not answer: oven1 Device answers again: oven1 Batch failed its checks: b7]]"
	if got := fmt.Sprint(p.received); got != want || p.attempts > 25 {
		t.Errorf("got %s after %d attempts", got, p.attempts)
	}
}

func TestHeartbeat(t *testing.T) {
	if p := watch(t, 5*time.Minute, func(*plant) { time.Sleep(16 * time.Minute) }); len(p.received) != 3 {
		t.Errorf("got %v", p.received)
	}
}
