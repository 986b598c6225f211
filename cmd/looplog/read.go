// This file holds the read command, which scans every device once and stores nothing.

package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"looplog/collector"
	"looplog/protocol/line"
	"looplog/storage/point"
)

func init() {
	register(command{"read", groupStart, "Read every device once and print its points.",
		func() any { return &readCommand{} }})
}

type readCommand struct {
	JSON  bool `help:"Print one JSON object a point."`
	Trace bool `help:"Show each frame and its meaning on standard error."`
}

func (*readCommand) Help() string {
	return "Reads the fast and the slow points, and stores nothing. It needs the ports, so stop the service first. " +
		"Exit code 1 means that a device is offline.\n\nExample:\n\n\tlooplog read -c plant.toml --trace"
}

func (c *readCommand) Run(ctx context.Context, a *app) error {
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	if len(cfg.Buses) == 0 {
		return usageErrorf("%s has no [[bus]], so there is nothing to read; `looplog discover --port PORT` writes one", a.Config)
	}
	readings, err := c.readBuses(ctx, a, cfg.Buses, cfg.Zone)
	if err != nil {
		return err
	}
	if c.JSON {
		if err := printReadingsAsJSON(a, readings); err != nil {
			return err
		}
	} else {
		printReadings(a, readings, cfg.Zone)
	}
	for _, r := range readings {
		for _, warning := range r.Warnings {
			fmt.Fprintf(a.stderr, "warning: %s: %s\n", r.Scan.Device, printable(warning))
		}
		if r.Err != nil {
			fmt.Fprintf(a.stderr, "%s is offline: %s\n", r.Scan.Device, printable(r.Err.Error()))
			err = errReported
		}
	}
	return err
}

// readBuses reads the buses concurrently, and returns the readings in the configuration's order.
func (c *readCommand) readBuses(
	ctx context.Context, a *app, buses []collector.BusConfig, zone *time.Location,
) (all []collector.Reading, err error) {
	var trace func(string, line.Event)
	if c.Trace {
		trace = newTracer(a, zone)
	}
	const maxOpenPorts = 64 // each takes a file descriptor
	var group errgroup.Group
	group.SetLimit(maxOpenPorts)
	readings := make([][]collector.Reading, len(buses))
	for i, bus := range buses {
		group.Go(func() (err error) {
			readings[i], err = collector.Read(ctx, bus, trace)
			return err
		})
	}
	err = group.Wait()
	for _, busReadings := range readings {
		all = append(all, busReadings...)
	}
	return all, err
}

// newTracer returns a function that prints frames and is safe for concurrent use.
func newTracer(a *app, zone *time.Location) func(source string, event line.Event) {
	var mu sync.Mutex
	return func(source string, event line.Event) {
		mu.Lock()
		defer mu.Unlock()
		fmt.Fprintf(a.stderr, "%s %s %s\n", event.Time.In(zone).Format("15:04:05.000"), source, printable(event.String()))
	}
}

func printReadingsAsJSON(a *app, readings []collector.Reading) error {
	type row struct {
		Time    string        `json:"time"`
		Device  string        `json:"device"`
		Point   string        `json:"point"`
		Value   point.Value   `json:"value"`
		Unit    string        `json:"unit"`
		Quality point.Quality `json:"quality"`
	}
	encoder := newJSONEncoder(a.stdout)
	for _, r := range readings {
		for _, s := range r.Scan.Samples {
			object := row{r.Scan.Time.Format(point.TimeLayout), r.Scan.Device, s.Point, s.Value, s.Unit, s.Quality}
			if err := encoder.Encode(object); err != nil {
				return err
			}
		}
	}
	return nil
}

func printReadings(a *app, readings []collector.Reading, zone *time.Location) {
	for i, r := range readings {
		if i > 0 {
			fmt.Fprintln(a.stdout)
		}
		fmt.Fprintf(a.stdout, "%s (%s) at %s\n", r.Scan.Device, r.Scan.Model, r.Scan.Time.In(zone).Format(point.TimeLayout))
		var rows [][]string
		for _, s := range r.Scan.Samples {
			value := s.Value.String() + " " + s.Unit
			note := ""
			if s.Quality != point.Good {
				value = s.Quality.String()
			}
			if s.Slow {
				note = "setting"
			} else if s.Alarm && s.Value.True() {
				note = "ALARM"
			}
			rows = append(rows, []string{"", r.Scan.Device + "." + s.Point, value, note})
		}
		printTable(a.stdout, rows)
	}
}
