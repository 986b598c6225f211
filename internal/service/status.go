package service

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"looplog/collector"
	"looplog/export/influx"
	"looplog/internal/config"
	"looplog/internal/retry"
	"looplog/internal/status"
	"looplog/storage"
	"looplog/storage/point"
)

const (
	// startPatience is how long a service that owns its folder may take to publish its first status.
	startPatience = 3 * time.Second
	silentAfter   = 15 * time.Second
)

// status may be called from any goroutine.
func (s *service) status() status.Status {
	cfg := s.config.Load()
	state := status.New(cfg.Site, s.Version)
	state.Buses = slices.Grow(state.Buses, len(cfg.Buses))
	state.Running, state.Started, state.Store = true, s.started, s.store.Health()
	s.parts.report(&state)
	if refusal := s.refusal.Load(); refusal != nil {
		state.Warnings = append(state.Warnings, *refusal)
	}
	return state
}

func (s *service) publish() {
	s.published.Status = s.status()
	if err := s.file.Write(s.published); err != nil {
		s.Log.Debug().Err(err).Msg("status not published") // the store reports the disk's fault, once
	}
}

// Status returns what the service on a configuration last published or, while none runs, what its store knows.
func Status(ctx context.Context, cfg *config.Config, version string) (status.Status, error) {
	for began := time.Now(); storage.Owned(cfg.DataDir); {
		published, err := status.Read(cfg.DataDir)
		if err == nil {
			if age := time.Since(published.Time); age > silentAfter {
				published.Warnings = append(published.Warnings, fmt.Sprintf("this status is %v old: the service may be stuck; restart it", age.Round(time.Second)))
			}
			return published.Status, nil
		}
		if time.Since(began) > startPatience || !retry.Sleep(ctx, 50*time.Millisecond) {
			return status.Status{}, fmt.Errorf("the service is running, but its status cannot be read: %w; see its log, and whether the disk is full", err)
		}
	}
	return storedStatus(ctx, cfg, version)
}

func storedStatus(ctx context.Context, cfg *config.Config, version string) (status.Status, error) {
	state := status.New(cfg.Site, version)
	store, err := storage.Open(ctx, cfg.DataDir)
	if err != nil {
		return state, err
	}
	defer store.Close()
	state.Store = store.Health()
	state.Store.DiskLow = state.Store.FreeBytes < int64(cfg.DiskFloor)
	answered, err := lastAnswers(ctx, store)
	if err != nil {
		return state, err
	}
	for _, bus := range cfg.Buses {
		b := collector.BusStatus{Name: bus.Name, Port: bus.Port, Protocol: string(bus.Protocol)}
		for _, d := range bus.Devices {
			b.Devices = append(b.Devices, collector.DeviceStatus{Name: d.Name, Model: d.Model, Address: d.Address, LastScan: answered[d.Name]})
		}
		state.Buses = append(state.Buses, b)
	}
	for _, destination := range cfg.Influx {
		cursor, err := store.Cursor(ctx, destination.Name)
		if err != nil {
			return state, err
		}
		backlog, err := cursor.Backlog(ctx)
		if err != nil {
			return state, err
		}
		d := influx.NewForwarder(destination, cfg.Site, store, nil, zerolog.Nop()).Status()
		d.Backlog, d.Oldest, d.Refused = backlog.Samples, backlog.Oldest, backlog.Refused
		state.Destinations = append(state.Destinations, d)
	}
	return state, nil
}

// lastAnswers returns when each device last gave a sample. A silent device gives "online" too, so that does not count.
func lastAnswers(ctx context.Context, store *storage.Store) (map[string]time.Time, error) {
	series, err := store.Series(ctx)
	last := map[string]time.Time{}
	for _, s := range series {
		if s.Point != point.Online && !s.Imported && s.Last.After(last[s.Device]) {
			last[s.Device] = s.Last
		}
	}
	return last, err
}
