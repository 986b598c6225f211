// This file predicts how long a bus's scans take, and warns of schedules that cannot be met.

package collector

import (
	"cmp"
	"fmt"
	"time"

	"looplog/collector/instrument"
	"looplog/collector/instrument/models"
	"looplog/protocol/line"
)

// networkTurnaround is the assumed time for a request on a plant's network, the instrument's own time included.
const networkTurnaround = 2 * time.Millisecond

// Prediction is what a bus should take, going by its devices' manuals.
type Prediction struct {
	Scan     time.Duration // one round of all the devices
	Interval time.Duration // the shortest that their schedules ask for
	Load     float64       // the share of the time that scans take; above 1 the schedules cannot be met
	Warnings []string
}

// Predict works out the times of a bus whose configuration has been validated.
func Predict(cfg BusConfig, zone *time.Location) Prediction {
	p := Prediction{Interval: maxInterval, Warnings: cfg.Warnings()}
	var slowest time.Duration
	for _, d := range cfg.Devices {
		model, _ := models.Find(d.Model)
		schedule, _ := ParseSchedule(d.Schedule, zone)
		scan := cfg.predictDuration(model, d.Options.ScanCost(cfg.link(d)))
		interval := schedule.shortestInterval(time.Now())
		p.Scan += scan
		p.Interval = min(p.Interval, interval)
		p.Load += float64(scan) / float64(interval)
		slowest = max(slowest, scan)
	}
	switch {
	case p.Load > 1:
		p.Warnings = append(p.Warnings, fmt.Sprintf(
			`the schedule cannot be met: its scans need %.0f%% of the time, so they will run back to back and some will be missed; `+
				`write schedule = "@every %v", raise the baud, or move devices to another bus`, 100*p.Load, suggestInterval(p.Scan)))
		if IsNetwork(cfg.Port) && cfg.Baud == 0 && cfg.Protocol != instrument.ModbusTCP {
			p.Warnings[len(p.Warnings)-1] += " (this takes the line behind the device server to be at the models' factory speed; " +
				"give baud if it is not)"
		}
	case slowest > 2*p.Interval:
		p.Warnings = append(p.Warnings, fmt.Sprintf(
			"the schedule of %v cannot be met while another device's scan takes %v; move one of them to another bus",
			p.Interval, slowest.Round(time.Millisecond)))
	}
	return p
}

// suggestInterval returns an interval that a user would write and that leaves a scan some room.
func suggestInterval(scan time.Duration) time.Duration {
	scan += scan / 20
	for _, unit := range []time.Duration{time.Second, 100 * time.Millisecond, 10 * time.Millisecond} {
		if scan > unit {
			return scan.Truncate(unit) + unit
		}
	}
	return 10 * time.Millisecond
}

// predictDuration returns how long some requests to a model take on this bus, pauses included. A serial device server
// whose speed is not given is assumed to be at the model's factory speed.
func (c *BusConfig) predictDuration(model *instrument.Model, cost instrument.Cost) time.Duration {
	requests := time.Duration(cost.Requests)
	if c.isDirectEthernet(model) {
		return requests * (networkTurnaround + c.pause(model))
	}
	wire, _ := model.Wire(c.Protocol)
	char := line.CharTime(cmp.Or(c.Baud, firstOr(wire.Bauds, 9600)), c.Format)
	turnaround := model.ReplyDelay + model.Pause
	if c.Protocol == instrument.ModbusRTU || c.Protocol == instrument.ModbusTCP {
		turnaround = model.ReplyDelay + line.FrameGap(char) + max(model.Pause, line.FrameGap(char))
	}
	return time.Duration(cost.Bytes)*char + requests*turnaround
}

// isDirectEthernet reports whether a model is assumed to be reached over its own Ethernet port, with no serial line.
func (c *BusConfig) isDirectEthernet(model *instrument.Model) bool {
	_, ethernet := model.Wire(instrument.ModbusTCP)
	return IsNetwork(c.Port) && c.Baud == 0 &&
		(c.Protocol == instrument.ModbusTCP || ethernet && model.Name != GenericModel && len(c.Devices) == 1)
}

// pause returns the silence that a model needs after its reply. In Modbus/TCP a gateway, if there is one, keeps it.
func (c *BusConfig) pause(model *instrument.Model) time.Duration {
	if c.Protocol == instrument.ModbusTCP {
		return 0
	}
	return model.Pause
}
