// This file holds the resend command, which sends a period to InfluxDB again.

package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"looplog/export/influx"
	"looplog/internal/config"
	"looplog/storage"
)

func init() {
	register(command{"resend", groupStore, "Send a period to InfluxDB again.", func() any { return &resendCommand{} }})
}

type resendCommand struct {
	periodFlags
	Destination []string `placeholder:"NAME" sep:"none" help:"Only the [[influx]] of this name; may be repeated."`
}

func (*resendCommand) Help() string {
	return `The lines are the same as the first time, so InfluxDB overwrites what it has. A running service does the sending,
behind the new samples; if none runs, this command does. What is not sent stays queued in the store.

Example:

	looplog resend --from 2026-03-01 --to 2026-03-08`
}

func (c *resendCommand) Run(ctx context.Context, a *app) error {
	cfg, store, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	defer store.Close()
	from, to, err := c.parsePeriod(cfg.Zone)
	if err != nil {
		return err
	}
	names, err := c.destinations(cfg)
	if err != nil {
		return err
	}
	for _, name := range names {
		if err := store.Resend(ctx, name, from, to); err != nil {
			return err
		}
	}
	if storage.Owned(cfg.DataDir) {
		for _, name := range names {
			fmt.Fprintf(a.stdout, "%s: queued; the service is sending it\n", name)
		}
		return nil
	}
	if cfg, err = config.LoadWithSecrets(a.Config); err != nil {
		return fmt.Errorf("the period is queued for the service, and cannot be sent from here:\n%w", err)
	}
	var errs []error
	for _, destination := range cfg.Influx {
		if slices.Contains(names, destination.Name) {
			errs = append(errs, sendQueued(ctx, a, cfg, store, destination))
		}
	}
	return errors.Join(errs...)
}

func (c *resendCommand) destinations(cfg *config.Config) ([]string, error) {
	all := cfg.DestinationNames()
	if len(all) == 0 {
		return nil, usageErrorf("%s has no [[influx]] to send to; add one, and it is sent everything", cfg.Path)
	}
	for _, name := range c.Destination {
		if !slices.Contains(all, name) {
			return nil, usageErrorf("--destination: no [[influx]] is named %q%s", name, didYouMean(name, all))
		}
	}
	return slices.DeleteFunc(all, func(name string) bool {
		return len(c.Destination) > 0 && !slices.Contains(c.Destination, name)
	}), nil
}

// sendQueued sends a destination everything that is queued for it.
func sendQueued(ctx context.Context, a *app, cfg *config.Config, store *storage.Store, destination influx.Config) error {
	book := newBook(store, cfg)
	bar := a.progressBar("sending to "+destination.Name, -1)
	var sent, refused int64
	err := influx.NewForwarder(destination, cfg.Site, store, book, a.logger()).Drain(ctx, func(p influx.Progress) {
		sent += p.Accepted
		refused += p.Refused
		_ = bar.Set64(sent)
	})
	_ = bar.Finish()
	if err != nil {
		return fmt.Errorf("sending to %s: %w; the rest stays queued for the service", destination.Name, err)
	}
	fmt.Fprintf(a.stdout, "%s: sent %s\n", destination.Name, pluralize(sent, "sample", "samples"))
	if refused > 0 {
		return fmt.Errorf("%s refused %s; `looplog events` says why", destination.Name, pluralize(refused, "sample", "samples"))
	}
	return nil
}
