// This file streams the live values as server-sent events.

package web

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"
)

const (
	maxStreams    = 32
	commitTimeout = time.Second // the longest wait for a commit, since a device can turn stale without one
)

// streamLive sends the live values as server-sent events: all of them first, then what changed.
// Nothing is queued for a slow client: it gets the newest state when it is ready again.
func (s *Server) streamLive(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	release := s.liveCache.acquire()
	defer release()
	var sent *frame
	for ctx.Err() == nil {
		committed := s.deps.Store.Changed()
		current, err := s.liveCache.current(ctx)
		if err != nil {
			return err
		}
		if current != sent {
			if err := sendEvent(w, current.changesSince(sent)); err != nil || r.Method == http.MethodHead {
				return err
			}
		}
		sent = current
		wait(ctx, minFrameInterval, nil)
		wait(ctx, commitTimeout, committed)
	}
	return nil
}

func sendEvent(w http.ResponseWriter, f *frame) error {
	data, err := json.Marshal(f)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // for a proxy in front
	for _, part := range [][]byte{[]byte("data: "), data, []byte("\n\n")} {
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return http.NewResponseController(w).Flush()
}

func wait(ctx context.Context, timeout time.Duration, done <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-done:
	case <-time.After(timeout):
	}
}

// changesSince returns a frame with only the points whose readings differ from old.
// It returns f itself if the devices or points are not the same ones.
func (f *frame) changesSince(old *frame) *frame {
	if old == nil ||
		!slices.EqualFunc(f.Devices, old.Devices, func(a, b liveDevice) bool { return a.Name == b.Name }) ||
		!slices.EqualFunc(f.Points, old.Points, func(a, b livePoint) bool {
			return a.Device == b.Device && a.Point == b.Point && a.Alarm == b.Alarm
		}) {
		return f
	}
	changes := &frame{Time: f.Time, Devices: f.Devices, Points: []livePoint{}}
	for i, p := range f.Points {
		if was := old.Points[i]; p.Value != was.Value || p.Unit != was.Unit || p.Quality != was.Quality {
			changes.Points = append(changes.Points, p)
		}
	}
	return changes
}
