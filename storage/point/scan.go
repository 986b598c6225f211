// This file holds Sample and Scan.

// Package point holds the types that every part of looplog shares: values, samples, scans and events.
package point

import "time"

// Online names the bool point that every device has.
const Online = "online"

// TimeLayout is how every output writes a time: RFC 3339 with milliseconds.
const TimeLayout = "2006-01-02T15:04:05.000Z07:00"

// Sample is one reading of one point. Value is absent unless Quality is Good.
type Sample struct {
	Point   string // within its device: "pv", "ch3.pv"
	Unit    string
	Value   Value
	Quality Quality
	Slow    bool // a setting, stored at start and when it changes; it holds until the next sample
	Alarm   bool // a bool whose true state an operator would call an alarm
}

// Scan is the samples read from one device at one time.
type Scan struct {
	Device   string
	Model    string
	Time     time.Time // when the first reply arrived, in whole milliseconds
	Samples  []Sample
	Imported bool // taken from another logger's file, not measured by looplog
}

// Offline returns the scan of a device that did not answer.
func Offline(device, model string, t time.Time) Scan {
	return Scan{Device: device, Model: model, Time: t, Samples: []Sample{{Point: Online, Value: Bool(false)}}}
}

// Sample finds a point in the scan.
func (s Scan) Sample(name string) (Sample, bool) {
	for i := range s.Samples {
		if s.Samples[i].Point == name {
			return s.Samples[i], true
		}
	}
	return Sample{}, false
}
