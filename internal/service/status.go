// This file publishes the running service's status, and gets the status for a command: from the status file,
// or from the store while no service runs.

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
	// firstStatusTimeout is how long a service that owns its folder may take to publish its first status.
	firstStatusTimeout = 3 * time.Second
	// maxStatusAge is the age at which a published status gets the warning that the service may be stuck.
	maxStatusAge = 15 * time.Second
)

// status returns the current status. It may be called from any goroutine.
func (s *service) status() status.Status {
	cfg := s.config.Load()
	state := status.New(cfg.Site, s.Version)
	state.Buses = slices.Grow(state.Buses, len(cfg.Buses))
	state.Running = true
	state.Started = s.started
	state.Store = s.store.Health()
	s.supervisor.addStatus(&state)
	if warning := s.reloadWarning.Load(); warning != nil {
		state.Warnings = append(state.Warnings, *warning)
	}
	return state
}

func (s *service) publishStatus() {
	s.published.Status = s.status()
	if err := s.statusFile.Write(s.published); err != nil {
		s.Log.Debug().Err(err).Msg("status not published") // the store reports the disk error, once
	}
}

// Status returns what the service on a configuration last published or, while none runs, what its store knows.
func Status(ctx context.Context, cfg *config.Config, version string) (status.Status, error) {
	for began := time.Now(); storage.Owned(cfg.DataDir); {
		published, err := status.Read(cfg.DataDir)
		if err == nil {
			if age := time.Since(published.Time); age > maxStatusAge {
				published.Warnings = append(published.Warnings,
					fmt.Sprintf("this status is %v old: the service may be stuck; restart it", age.Round(time.Second)))
			}
			return published.Status, nil
		}
		if time.Since(began) > firstStatusTimeout || !retry.Sleep(ctx, 50*time.Millisecond) {
			return status.Status{}, fmt.Errorf("the service is running, but its status cannot be read: %w; "+
				"see its log, and whether the disk is full", err)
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
	lastSample, err := lastSampleTimes(ctx, store)
	if err != nil {
		return state, err
	}
	for _, bus := range cfg.Buses {
		b := collector.BusStatus{Name: bus.Name, Port: bus.Port, Protocol: string(bus.Protocol)}
		for _, d := range bus.Devices {
			b.Devices = append(b.Devices, collector.DeviceStatus{
				Name: d.Name, Model: d.Model, Address: d.Address, LastScan: lastSample[d.Name],
			})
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
		d.Backlog = backlog.Samples
		d.Oldest = backlog.Oldest
		d.Refused = backlog.Refused
		state.Destinations = append(state.Destinations, d)
	}
	return state, nil
}

// lastSampleTimes returns when each device last gave a sample.
// The "online" point does not count, since it is also stored while a device does not answer.
func lastSampleTimes(ctx context.Context, store *storage.Store) (map[string]time.Time, error) {
	series, err := store.Series(ctx)
	last := map[string]time.Time{}
	for _, s := range series {
		if s.Point != point.Online && !s.Imported && s.Last.After(last[s.Device]) {
			last[s.Device] = s.Last
		}
	}
	return last, err
}
