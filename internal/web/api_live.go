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
	online  = "online"
	offline = "offline" // it does not answer
	stale   = "stale"   // a scan is overdue in the store, whatever the reason
)

const (
	staleGrace   = 3 * time.Second        // after two intervals and a round of the bus, until a scan is overdue
	framePause   = 250 * time.Millisecond // the least time between two frames
	costFactor   = 10                     // and how many times the last one's cost,
	longestPause = 3 * time.Second        // up to this
)

// frame is the present state of every configured device. Once made it is not changed.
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

// livePoint has no value unless its device is online: an old reading is never offered as the present one.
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

// board makes the frames, one for all viewers. It keeps them only while a stream is open.
type board struct {
	deps Deps

	mu       sync.Mutex
	watchers int
	frame    *frame
	renewal  time.Time // when the frame is due to be made again
}

// watch counts a stream until the function that it returns is called.
func (b *board) watch() (stop func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.watchers++
	return func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.watchers--; b.watchers == 0 {
			b.frame = nil
		}
	}
}

func (s *Server) live(r *http.Request) (*frame, error) {
	defer s.board.watch()()
	f, err := s.board.read(r.Context())
	patterns := given(r.URL.Query(), "point")
	if err != nil || len(patterns) == 0 {
		return f, err
	}
	chosen, devices := &frame{Time: f.Time, Full: true, Points: []livePoint{}}, map[string]bool{}
	for _, p := range f.Points {
		if slices.ContainsFunc(patterns, func(pattern string) bool { return point.Match(pattern, p.Device+"."+p.Point) }) {
			chosen.Points, devices[p.Device] = append(chosen.Points, p), true
		}
	}
	chosen.Devices = slices.DeleteFunc(slices.Clone(f.Devices), func(d liveDevice) bool { return !devices[d.Name] })
	return chosen, nil
}

// read returns the newest frame. The caller is watching. In a plant so large that a frame is costly they are
// made less often, which leaves the processor to the buses.
func (b *board) read(ctx context.Context) (*frame, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	if b.frame != nil && now.Before(b.renewal) {
		return b.frame, nil
	}
	scans, err := b.deps.Store.Last(ctx, storage.Query{})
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
	f := &frame{Time: batch.Time{Time: now.In(b.deps.Zone)}, Full: true, Devices: []liveDevice{}, Points: make([]livePoint, 0, points)}
	for _, bus := range b.deps.Status().Buses {
		for _, device := range bus.Devices {
			overdue := time.Duration((2*device.IntervalSeconds+bus.ScanSeconds)*float64(time.Second)) + staleGrace
			f.add(device, byDevice[device.Name], overdue)
		}
	}
	b.frame, b.renewal = f, now.Add(min(max(framePause, costFactor*time.Since(now)), longestPause))
	return f, nil
}

// add takes the last sample of each of a device's points, oldest first.
func (f *frame) add(device collector.DeviceStatus, scans []point.Scan, overdue time.Duration) {
	zone := f.Time.Location()
	var answered time.Time // the time of the scan whose fast points are the present ones
	state := stale
	for _, scan := range scans {
		fast := slices.ContainsFunc(scan.Samples, func(s point.Sample) bool { return !s.Slow && s.Point != point.Online })
		if fast {
			answered = scan.Time
		}
		sample, ok := scan.Sample(point.Online)
		if !ok {
			continue
		}
		if !sample.Value.True() {
			state = offline
		} else if f.Time.Sub(scan.Time).Abs() <= overdue {
			state = online
		}
		if fast {
			break // this was stored last, so a later time is from before the clock was set back
		}
	}
	f.Devices = append(f.Devices, liveDevice{device.Name, device.Model, state, batch.Time{Time: answered.In(zone)}})

	first := len(f.Points)
	for _, scan := range scans {
		for _, s := range scan.Samples {
			if scan.Model != device.Model || !s.Slow && s.Point != point.Online && !scan.Time.Equal(answered) {
				continue // no longer read
			}
			if state == stale || state == offline && s.Point != point.Online {
				s.Value, s.Quality = point.Value{}, point.NoResponse
			}
			f.Points = append(f.Points, livePoint{
				batch.Time{Time: scan.Time.In(zone)}, device.Name, s.Point, s.Value, s.Unit, s.Quality, max(0, -int(s.Value.Exp())), s.Slow, s.Alarm,
			})
		}
	}
	slices.SortFunc(f.Points[first:], func(a, b livePoint) int { return cmp.Compare(a.Point, b.Point) })
}
