package service

import (
	"context"
	"fmt"
	"os"
	"time"

	"looplog/collector"
	"looplog/export/batch"
	"looplog/export/csv"
	"looplog/export/influx"
	"looplog/export/report"
	"looplog/internal/config"
	"looplog/internal/status"
	"looplog/internal/web"
	"looplog/internal/webhook"
	"looplog/storage"
)

// buses lists the parts that write to the store. They start first and stop first.
func (s *service) buses(cfg *config.Config) []part {
	parts := make([]part, len(cfg.Buses))
	for i, settings := range cfg.Buses {
		parts[i] = part{"bus " + settings.Name, []any{settings, cfg.Timezone}, func() worker {
			bus := collector.NewBus(settings, cfg.Zone, s.store.Writer(), s.Log)
			return worker{run: bus.Run, alive: bus.Alive, report: func(state *status.Status) {
				state.Buses = append(state.Buses, bus.Status())
			}}
		}}
	}
	return parts
}

// consumers lists the parts that read the store. Each that holds the book has the time zone among its settings,
// since a new zone makes a new book.
func (s *service) consumers(cfg *config.Config) []part {
	parts := []part{s.maintenance(), s.tracker(cfg), s.filer(cfg)}
	for _, destination := range cfg.Influx {
		parts = append(parts, s.forwarder(cfg, destination))
	}
	if cfg.CSV != nil {
		parts = append(parts, s.scheduled("writing the CSV files", cfg, cfg.CSV.Schedule, cfg.CSV, func(ctx context.Context, now time.Time) error {
			return csv.WriteDays(ctx, s.store, *cfg.CSV, cfg.Zone, now)
		}))
	}
	if cfg.Backup != nil {
		copies := backups{config: *cfg.Backup, site: cfg.Site, store: s.store, next: cfg.Next(cfg.Backup.Schedule)}
		parts = append(parts, s.scheduled("the backup", cfg, cfg.Backup.Schedule, cfg.Backup, copies.makeIfDue))
	}
	for i, hook := range cfg.Webhooks {
		parts = append(parts, s.notifier(cfg, fmt.Sprintf("webhook %d", i+1), hook))
	}
	if cfg.HTTP.Listen != "" {
		parts = append(parts, s.page(cfg))
	}
	return parts
}

func (s *service) maintenance() part {
	policy := func() storage.Policy {
		cfg := s.config.Load()
		return storage.Policy{Retention: cfg.Retention, DiskFloor: int64(cfg.DiskFloor), Destinations: cfg.Destinations()}
	}
	return part{name: "compaction", build: func() worker {
		return worker{run: endless(func(ctx context.Context) { s.store.Maintain(ctx, policy) })}
	}}
}

func (s *service) tracker(cfg *config.Config) part {
	return part{"batch tracking", []any{cfg.Timezone}, func() worker {
		return worker{run: endless(batch.NewTracker(s.book, s.Log).Run)}
	}}
}

func (s *service) filer(cfg *config.Config) part {
	return part{"report filing", []any{cfg.Report, cfg.Language, cfg.Site, cfg.Timezone}, func() worker {
		filer := report.NewFiler(cfg.Report, cfg.DataDir, s.store, s.book, cfg.ReportOptions(s.Version), s.Log)
		return worker{run: endless(filer.Run), report: warning(filer.Warning)}
	}}
}

func (s *service) forwarder(cfg *config.Config, destination influx.Config) part {
	settings := []any{destination, cfg.Site, cfg.Timezone, modified(destination.TokenFile), modified(destination.CAFile)}
	return part{"forwarding to " + destination.Name, settings, func() worker {
		forwarder := influx.NewForwarder(destination, cfg.Site, s.store, s.book, s.Log)
		return worker{run: endless(forwarder.Run), report: func(state *status.Status) {
			state.Destinations = append(state.Destinations, forwarder.Status())
		}}
	}}
}

func (s *service) scheduled(name string, cfg *config.Config, schedule string, table any, work func(context.Context, time.Time) error) part {
	return part{name, []any{table, cfg.Site, cfg.Timezone}, func() worker {
		j := &job{name: name, next: cfg.Next(schedule), work: work, log: s.Log, now: time.Now}
		return worker{run: j.run, report: warning(j.warning)}
	}}
}

func (s *service) notifier(cfg *config.Config, name string, hook webhook.Config) part {
	return part{name, []any{hook, cfg.Language, cfg.Timezone}, func() worker {
		failed := newFailedBatches(s.store, s.book, hook.URL)
		source := webhook.Source{Language: cfg.Language, Zone: cfg.Zone, Status: s.status, FailedBatches: failed.untold}
		notifier := webhook.New(hook, source, s.Log)
		return worker{run: endless(notifier.Run), report: warning(notifier.Failure)}
	}}
}

// page takes its port while it is built, so that the address is known when the service is ready.
func (s *service) page(cfg *config.Config) part {
	settings := []any{cfg.HTTP, cfg.Site, cfg.Language, cfg.Timezone, cfg.Report.Font, modified(cfg.HTTP.TLSCert)}
	return part{"the page", settings, func() worker {
		server := web.New(cfg.HTTP, web.Deps{
			Options: cfg.ReportOptions(s.Version),
			Store:   s.store,
			Book:    s.book,
			Status:  s.status,
			Log:     s.Log,
		})
		listening := server.Listen() == nil
		s.pageURL = server.URL()
		return worker{run: func(ctx context.Context) error {
			if !listening {
				if err := server.Listen(); err != nil {
					return err
				}
				s.Log.Info().Str("page", server.URL()).Msg("the page is served again")
			}
			listening = false // Serve frees the port
			return server.Serve(ctx)
		}}
	}}
}

// endless adapts work that deals with its own failures.
func endless(run func(context.Context)) func(context.Context) error {
	return func(ctx context.Context) error {
		run(ctx)
		return nil
	}
}

// warning reports what a function says, unless that is "".
func warning(text func() string) func(*status.Status) {
	return func(state *status.Status) {
		if t := text(); t != "" {
			state.Warnings = append(state.Warnings, t)
		}
	}
}

// modified makes a renewed certificate or token count as a changed setting.
func modified(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.ModTime().UnixNano()
}
