// This file builds the parts that a configuration asks for: buses, store maintenance, batch tracking, report filing,
// forwarders, jobs, webhooks and the web page.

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

// busParts lists the parts that produce scans. They start first and stop first.
func (s *service) busParts(cfg *config.Config) []part {
	parts := make([]part, len(cfg.Buses))
	for i, settings := range cfg.Buses {
		parts[i] = part{"bus " + settings.Name, []any{settings, cfg.Timezone}, func() worker {
			bus := collector.NewBus(settings, cfg.Zone, s.store.Writer(), s.Log)
			return worker{run: bus.Run, heartbeat: bus.Alive, addStatus: func(state *status.Status) {
				state.Buses = append(state.Buses, bus.Status())
			}}
		}}
	}
	return parts
}

// consumerParts lists all parts but the buses. Each that holds the book has the time zone among its settings,
// since a new zone makes a new book.
func (s *service) consumerParts(cfg *config.Config) []part {
	parts := []part{s.maintenancePart(), s.trackerPart(cfg), s.filerPart(cfg)}
	for _, destination := range cfg.Influx {
		parts = append(parts, s.forwarderPart(cfg, destination))
	}
	if cfg.CSV != nil {
		writeDays := func(ctx context.Context, now time.Time) error {
			return csv.WriteDays(ctx, s.store, *cfg.CSV, cfg.Zone, now)
		}
		parts = append(parts, s.jobPart("writing the CSV files", cfg, cfg.CSV.Schedule, cfg.CSV, writeDays))
	}
	if cfg.Backup != nil {
		backup := backupJob{config: *cfg.Backup, site: cfg.Site, store: s.store, next: cfg.ScheduleFunc(cfg.Backup.Schedule)}
		parts = append(parts, s.jobPart("the backup", cfg, cfg.Backup.Schedule, cfg.Backup, backup.makeIfDue))
	}
	for i, hook := range cfg.Webhooks {
		parts = append(parts, s.webhookPart(cfg, fmt.Sprintf("webhook %d", i+1), hook))
	}
	if cfg.HTTP.Listen != "" {
		parts = append(parts, s.webPart(cfg))
	}
	return parts
}

func (s *service) maintenancePart() part {
	policy := func() storage.Policy {
		cfg := s.config.Load()
		return storage.Policy{Retention: cfg.Retention, DiskFloor: int64(cfg.DiskFloor), Destinations: cfg.DestinationNames()}
	}
	return part{name: "compaction", build: func() worker {
		return worker{run: withNilError(func(ctx context.Context) { s.store.Maintain(ctx, policy) })}
	}}
}

func (s *service) trackerPart(cfg *config.Config) part {
	return part{"batch tracking", []any{cfg.Timezone}, func() worker {
		return worker{run: withNilError(batch.NewTracker(s.book, s.Log).Run)}
	}}
}

func (s *service) filerPart(cfg *config.Config) part {
	return part{"report filing", []any{cfg.Report, cfg.Language, cfg.Site, cfg.Timezone}, func() worker {
		filer := report.NewFiler(cfg.Report, cfg.DataDir, s.store, s.book, cfg.ReportOptions(s.Version), s.Log)
		return worker{run: withNilError(filer.Run), addStatus: addWarning(filer.Warning)}
	}}
}

func (s *service) forwarderPart(cfg *config.Config, destination influx.Config) part {
	settings := []any{destination, cfg.Site, cfg.Timezone, modTime(destination.TokenFile), modTime(destination.CAFile)}
	return part{"forwarding to " + destination.Name, settings, func() worker {
		forwarder := influx.NewForwarder(destination, cfg.Site, s.store, s.book, s.Log)
		return worker{run: withNilError(forwarder.Run), addStatus: func(state *status.Status) {
			state.Destinations = append(state.Destinations, forwarder.Status())
		}}
	}}
}

// jobPart returns a part that does work on a schedule. It is replaced when its table of the configuration changes.
func (s *service) jobPart(
	name string, cfg *config.Config, schedule string, table any, work func(context.Context, time.Time) error,
) part {
	return part{name, []any{table, cfg.Site, cfg.Timezone}, func() worker {
		j := &job{name: name, next: cfg.ScheduleFunc(schedule), work: work, log: s.Log, now: time.Now}
		return worker{run: j.run, addStatus: addWarning(j.warning)}
	}}
}

func (s *service) webhookPart(cfg *config.Config, name string, hook webhook.Config) part {
	return part{name, []any{hook, cfg.Language, cfg.Timezone}, func() worker {
		alerts := newBatchAlerts(s.store, s.book, hook.URL)
		source := webhook.Source{Language: cfg.Language, Zone: cfg.Zone, Status: s.status, FailedBatches: alerts.pending}
		notifier := webhook.New(hook, source, s.Log)
		return worker{run: withNilError(notifier.Run), addStatus: addWarning(notifier.LastError)}
	}}
}

// webPart starts listening while it is built, so that the address is known when the service is ready.
func (s *service) webPart(cfg *config.Config) part {
	settings := []any{cfg.HTTP, cfg.Site, cfg.Language, cfg.Timezone, cfg.Report.Font, modTime(cfg.HTTP.TLSCert)}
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

// withNilError adapts a function that handles its own errors to worker.run.
func withNilError(run func(context.Context)) func(context.Context) error {
	return func(ctx context.Context) error {
		run(ctx)
		return nil
	}
}

// addWarning returns a worker.addStatus that adds the result of text to the warnings, unless it is "".
func addWarning(text func() string) func(*status.Status) {
	return func(state *status.Status) {
		if t := text(); t != "" {
			state.Warnings = append(state.Warnings, t)
		}
	}
}

// modTime returns a file's modification time, or 0. Among a part's settings,
// it makes a renewed certificate or token count as a change.
func modTime(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.ModTime().UnixNano()
}
