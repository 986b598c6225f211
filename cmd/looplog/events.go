// This file holds the events command, which lists the stored events.

package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"looplog/storage"
	"looplog/storage/point"
)

func init() {
	register(command{"events", groupHistory, "List starts, stops, lost devices, changed settings and other events.",
		func() any { return &eventsCommand{} }})
}

type eventsCommand struct {
	periodFlags
	Kind   []point.EventKind `placeholder:"KIND" help:"Only these kinds, such as device_lost or setting_changed."`
	Device string            `placeholder:"NAME" help:"Only this device's."`
	Last   int               `placeholder:"N" help:"Only the newest N."`
	JSON   bool              `help:"Print one JSON object a line."`
}

func (*eventsCommand) Help() string {
	return "Example:\n\n\tlooplog events --from -24h --kind device_lost,device_back"
}

func (c *eventsCommand) Run(ctx context.Context, a *app) error {
	for _, kind := range c.Kind {
		if !slices.Contains(point.EventKinds(), kind) {
			return usageErrorf("--kind: %q is not a kind of event; choose from %s",
				kind, strings.Trim(fmt.Sprint(point.EventKinds()), "[]"))
		}
	}
	if c.Last < 0 {
		return usageErrorf("--last must be a number of events, such as 20")
	}
	cfg, store, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	defer store.Close()
	from, to, err := c.parsePeriod(cfg.Zone)
	if err != nil {
		return err
	}
	events, err := store.Events(ctx, storage.EventQuery{From: from, To: to, Kinds: c.Kind, Device: c.Device, Limit: c.Last})
	if err != nil {
		return err
	}
	a.warnOfCorruption(cfg, store)
	if len(events) == 0 && !c.JSON {
		fmt.Fprintln(a.stderr, "No events.")
	}
	for _, e := range events {
		e.Time = e.Time.In(cfg.Zone)
		e.From = e.From.In(cfg.Zone)
		e.To = e.To.In(cfg.Zone)
		if c.JSON {
			err = newJSONEncoder(a.stdout).Encode(e)
		} else {
			err = printEvent(a.stdout, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func printEvent(w io.Writer, e point.Event) error {
	message := e.Message
	if !strings.HasPrefix(message, e.Device) {
		message = e.Device + ": " + message
	}
	if !e.From.IsZero() && !e.To.IsZero() {
		message += fmt.Sprintf(" (%s to %s)", e.From.Format(point.TimeLayout), e.To.Format(point.TimeLayout))
	}
	_, err := fmt.Fprintf(w, "%s  %-15s  %s\n", e.Time.Format(point.TimeLayout), e.Kind, printable(message))
	return err
}
