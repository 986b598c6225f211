// This file serves the live values, and builds and caches the frame that holds them.

package web

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"looplog/collector"
	"looplog/export/batch"
	"looplog/storage"
	"looplog/storage/point"
)

// The states of a device.
const (
	stateOnline  = "online"
	stateOffline = "offline" // it does not answer
	stateStale   = "stale"   // a scan is overdue in the store, whatever the reason
)

const (
	// A scan is overdue after two intervals plus one round of the bus plus staleGrace.
	staleGrace = 3 * time.Second

	// The time between two frames is frameCostFactor times what the last one took to build, within these limits.
	minFrameInterval = 250 * time.Millisecond
	maxFrameInterval = 3 * time.Second
	frameCostFactor  = 10
)

// frame is the current state of every configured device. It is immutable once built.
type frame struct {
	Time    batch.Time   `json:"time"`
	Full    bool         `json:"full"` // else Points holds only what changed
	Devices []liveDevice `json:"devices"`
	Points  []livePoint  `json:"points"`
}

type liveDevice struct {
	Name       string     `json:"name"`
	Model      string     `json:"model"`
	State      string     `json:"state"`
	LastAnswer batch.Time `json:"last_answer"`
}

// livePoint has no value unless its device is online: an old reading is never offered as the current one.
type livePoint struct {
	Time     batch.Time    `json:"time"`
	Device   string        `json:"device"`
	Point    string        `json:"point"`
	Value    point.Value   `json:"value"`
	Unit     string        `json:"unit"`
	Quality  point.Quality `json:"quality"`
	Decimals int           `json:"decimals,omitzero"` // for readers whose JSON parser turns 12.30 into 12.3
	Slow     bool          `json:"slow,omitzero"`
	Alarm    bool          `json:"alarm,omitzero"`
}

// liveCache builds the frame that all clients share. It keeps it only while a request or stream is open.
type liveCache struct {
	deps Deps

	mu      sync.Mutex
	refs    int // open requests and streams
	frame   *frame
	expires time.Time // when the frame must be rebuilt
}

// acquire keeps the frame cached until release is called.
func (c *liveCache) acquire() (release func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.refs++
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.refs--
		if c.refs == 0 {
			c.frame = nil
		}
	}
}

func (s *Server) getLive(r *http.Request) (*frame, error) {
	release := s.liveCache.acquire()
	defer release()
	f, err := s.liveCache.current(r.Context())
	patterns := paramValues(r.URL.Query(), "point")
	if err != nil || len(patterns) == 0 {
		return f, err
	}
	filtered := &frame{Time: f.Time, Full: true, Points: []livePoint{}}
	devices := map[string]bool{}
	for _, p := range f.Points {
		if slices.ContainsFunc(patterns, func(pattern string) bool { return point.Match(pattern, p.Device+"."+p.Point) }) {
			filtered.Points = append(filtered.Points, p)
			devices[p.Device] = true
		}
	}
	filtered.Devices = slices.DeleteFunc(slices.Clone(f.Devices), func(d liveDevice) bool { return !devices[d.Name] })
	return filtered, nil
}

// current returns the newest frame. The caller must have called acquire. In a plant so large that a frame is costly,
// frames are built less often, which leaves the processor to the buses.
func (c *liveCache) current(ctx context.Context) (*frame, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	if c.frame != nil && now.Before(c.expires) {
		return c.frame, nil
	}
	scans, err := c.deps.Store.Last(ctx, storage.Query{})
	if err != nil {
		return nil, err
	}
	byDevice := map[string][]point.Scan{}
	points := 0
	for _, scan := range scans {
		if !scan.Imported {
			points += len(scan.Samples)
			byDevice[scan.Device] = append(byDevice[scan.Device], scan)
		}
	}
	f := &frame{
		Time: batch.Time{Time: now.In(c.deps.Zone)}, Full: true, Devices: []liveDevice{}, Points: make([]livePoint, 0, points),
	}
	for _, bus := range c.deps.Status().Buses {
		for _, device := range bus.Devices {
			staleAfter := time.Duration((2*device.IntervalSeconds+bus.ScanSeconds)*float64(time.Second)) + staleGrace
			f.addDevice(device, byDevice[device.Name], staleAfter)
		}
	}
	c.frame = f
	c.expires = now.Add(min(max(minFrameInterval, frameCostFactor*time.Since(now)), maxFrameInterval))
	return f, nil
}

// addDevice appends a device and its points. scans holds the last sample of each point, oldest first.
func (f *frame) addDevice(device collector.DeviceStatus, scans []point.Scan, staleAfter time.Duration) {
	zone := f.Time.Location()
	var lastAnswer time.Time // the time of the scan whose fast points are the current ones
	state := stateStale
	for _, scan := range scans {
		hasFast := slices.ContainsFunc(scan.Samples, func(s point.Sample) bool { return !s.Slow && s.Point != point.Online })
		if hasFast {
			lastAnswer = scan.Time
		}
		sample, ok := scan.Sample(point.Online)
		if !ok {
			continue
		}
		if !sample.Value.True() {
			state = stateOffline
		} else if f.Time.Sub(scan.Time).Abs() <= staleAfter {
			state = stateOnline
		}
		if hasFast {
			break // this was stored last, so a later time is from before the clock was set back
		}
	}
	f.Devices = append(f.Devices, liveDevice{device.Name, device.Model, state, batch.Time{Time: lastAnswer.In(zone)}})

	first := len(f.Points)
	for _, scan := range scans {
		for _, s := range scan.Samples {
			if scan.Model != device.Model || !s.Slow && s.Point != point.Online && !scan.Time.Equal(lastAnswer) {
				continue // no longer read
			}
			if state == stateStale || state == stateOffline && s.Point != point.Online {
				s.Value, s.Quality = point.Value{}, point.NoResponse
			}
			f.Points = append(f.Points, livePoint{
				batch.Time{Time: scan.Time.In(zone)}, device.Name, s.Point, s.Value, s.Unit, s.Quality,
				max(0, -int(s.Value.Exp())), s.Slow, s.Alarm,
			})
		}
	}
	slices.SortFunc(f.Points[first:], func(a, b livePoint) int { return cmp.Compare(a.Point, b.Point) })
}
