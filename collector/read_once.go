// This file holds Read, which reads every point of a bus's devices once, with no schedule.

package collector

import (
	"context"
	"fmt"
	"time"

	"looplog/collector/instrument"
	"looplog/protocol/line"
	"looplog/storage/point"
)

// Reading is one device's part of Read.
type Reading struct {
	Scan     point.Scan // its fast and slow points, or only that it is offline
	Err      error      // why it is offline
	Warnings []string
}

// Read makes one scan, with the slow points, of each device of a validated bus. trace may be nil.
// The only error is the context's.
func Read(ctx context.Context, cfg BusConfig, trace func(device string, event line.Event)) ([]Reading, error) {
	var current string
	settings := cfg.lineSettings()
	if trace != nil {
		settings.Trace = func(event line.Event) { trace(current, event) }
	}
	l := line.New(settings)
	defer l.Close()
	readings := make([]Reading, len(cfg.Devices))
	for i, config := range cfg.Devices {
		current = config.Name
		d := newDevice(&cfg, config, time.UTC, l)
		d.resetDriver(&cfg, nil)
		readings[i] = d.readAll(ctx)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return readings, nil
}

func (d *device) readAll(ctx context.Context) (r Reading) {
	samples := []point.Sample{{Point: point.Online, Value: point.Bool(true)}}
	r.Err = d.driver.Start(ctx)
	if r.Err == nil {
		d.conn.FirstReply = time.Time{}
		samples, r.Err = d.driver.Scan(ctx, samples)
	}
	if r.Err != nil {
		r.Scan = point.Offline(d.Name, d.Model, moment{wall: time.Now()}.timestamp())
		return r
	}
	replied := moment{wall: d.conn.FirstReply}.timestamp()
	if err := d.readSettings(ctx); err != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("some settings could not be read: %v", err))
	}
	r.Scan = point.Scan{Device: d.Name, Model: d.Model, Time: replied, Samples: d.driver.Settings(samples)}
	r.Warnings = append(r.Warnings, d.driver.Warnings()...)
	return r
}

// readSettings reads all unread slow points. After the port is reopened, a driver holds them back until a scan has
// checked the model again.
func (d *device) readSettings(ctx context.Context) error {
	openings := d.conn.Line.Openings()
	for urgency, _ := d.driver.Due(); urgency == instrument.Needed; urgency, _ = d.driver.Due() {
		if err := d.driver.Step(ctx); err != nil {
			return err
		}
	}
	if openings == d.conn.Line.Openings() {
		return nil
	}
	_, err := d.driver.Scan(ctx, nil)
	return err
}
