// This file holds Record and the exported types in it.

package batch

import "looplog/storage/point"

// Record is everything that a report shows about a batch, computed from the stored samples with the rule
// that the batch keeps. Its JSON form is the report in that format. Its lists are never nil.
type Record struct {
	Batch
	Until  Time `json:"until"` // End, or the present while open
	Reason Text `json:"reason"`
	// Warnings are what a reader must not miss: imported data, an overdue calibration, a changed verdict.
	Warnings []Text  `json:"warnings"`
	When     string  `json:"when,omitempty"`
	MaxGap   float64 `json:"max_gap"` // seconds
	// GapByPace means that the rule has no max_gap: each point has its own, and MaxGap is the largest.
	GapByPace    bool   `json:"max_gap_by_pace"`
	ConfigDigest string `json:"config_digest"` // of the rule and calibrations that the batch keeps
	Head         string `json:"head"`          // of the hash chain when the record was made, for verify --head
	Imported     bool   `json:"imported"`      // some samples came from another logger's file
	Simulated    bool   `json:"simulated"`     // the store is the demo's

	Checks   []Result      `json:"checks"`         // those that apply; in JSON they take the place of Outcomes
	Skipped  []Result      `json:"skipped_checks"` // those for other patterns or fields: no verdict and no value
	Channels []Channel     `json:"channels"`
	Steps    []Step        `json:"steps"`
	Alarms   []Alarm       `json:"alarms"`
	Changes  []Change      `json:"changes"`
	Gaps     []Gap         `json:"gaps"`
	Events   []point.Event `json:"events"` // the logger's: restarts, lost devices, clock steps
	History  []Act         `json:"history"`
	Omitted  Omitted       `json:"omitted,omitzero"`
}

// Omitted counts what did not fit in a record's lists, each of which holds at most 10,000 items.
type Omitted struct {
	Steps   int `json:"steps,omitempty"`
	Alarms  int `json:"alarms,omitempty"`
	Changes int `json:"changes,omitempty"`
	Gaps    int `json:"gaps,omitempty"`
	Events  int `json:"events,omitempty"`
}

// Result is the result of a check in full.
type Result struct {
	Outcome
	Points   []string `json:"points"`
	Required Text     `json:"required"` // "840 to 860 °C for at least 2 h"
	Actual   Text     `json:"actual"`   // "2 h 5 min"
	Reason   Text     `json:"reason"`   // a sentence

	Least *float64 `json:"least,omitempty"` // the bounds that Value must keep, in its Unit; nil where there is none
	Most  *float64 `json:"most,omitempty"`

	Low      point.Value `json:"low,omitzero"` // the band of a soak, limit or mkt, in BandUnit
	High     point.Value `json:"high,omitzero"`
	BandUnit string      `json:"band_unit,omitempty"`

	From       Time        `json:"from,omitzero"` // the longest soak, or the steepest window of a ramp
	To         Time        `json:"to,omitzero"`
	Excursions []Excursion `json:"excursions,omitempty"` // of a limit: the first 1,000
}

// Excursion is an unbroken run of one point's samples outside a band.
type Excursion struct {
	Point string  `json:"point"`
	From  Time    `json:"from"` // its first sample
	To    Time    `json:"to"`   // its last
	Peak  float64 `json:"peak"` // the value furthest out, after calibration, in the band's unit
}

// Role says how a chart should draw a channel.
type Role string

// The roles.
const (
	Measured Role = "measured" // a PV, or any point that a check reads
	Setpoint Role = "setpoint"
	Other    Role = "other" // an output, a step number and so on
)

// Channel is one numeric point over the batch. A point whose unit changed has a Channel for each unit.
type Channel struct {
	Point    string `json:"point"` // the full name
	Device   string `json:"device"`
	Model    string `json:"model"`
	Unit     string `json:"unit"`
	Role     Role   `json:"role"`
	Imported bool   `json:"imported"`

	Resolution point.Value `json:"resolution"` // its samples' coarsest step, such as 0.1; the finest, if imported
	Good       int64       `json:"good"`       // samples
	Bad        int64       `json:"bad"`
	Interval   float64     `json:"interval"`         // mean seconds between samples, gaps aside
	LongestGap float64     `json:"longest_interval"` // the most seconds between two successive good samples

	Raw         Range        `json:"raw"`                   // as the instrument gave them
	Corrected   Range        `json:"corrected,omitzero"`    // with the calibration's offset, if there is one
	Calibration *Calibration `json:"calibration,omitempty"` // nil if none
	Overdue     bool         `json:"calibration_overdue,omitempty"`

	Trace []Bucket `json:"-"` // for a chart: at most about 1,000, in time order
}

// Range summarises good samples. Its values are absent if there were none. Mean has one more decimal.
type Range struct {
	Min  point.Value `json:"min"`
	Mean point.Value `json:"mean"`
	Max  point.Value `json:"max"`
}

// Bucket summarises the good samples of a short period, after calibration, as the checks see them.
type Bucket struct {
	Time           Time // midway between its first and last sample
	Min, Mean, Max float64
	Break          bool // data is missing between the bucket before and this one, or within this one: do not join them
}

// Step is a period that a program controller spent in one step.
type Step struct {
	Device  string      `json:"device"`
	Pattern point.Value `json:"pattern"` // absent if not known
	Step    point.Value `json:"step"`
	From    Time        `json:"from"`
	To      Time        `json:"to"`
}

// Alarm is a period in which an alarm was on, cut to the batch.
type Alarm struct {
	Point   string  `json:"point"`
	From    Time    `json:"from"`
	To      Time    `json:"to"`
	Seconds float64 `json:"seconds"`
	Ongoing bool    `json:"ongoing"` // still on when the batch ended
}

// Change is a mode (run, hold, manual) or a setting that changed during the batch.
type Change struct {
	Time    Time   `json:"time"`
	Point   string `json:"point"`
	Old     string `json:"old"`
	New     string `json:"new"`
	Setting bool   `json:"setting"` // else a mode
}

// Gap is a period without good samples: from the last good one, or the start, to the next, or the end.
type Gap struct {
	From    Time     `json:"from"`
	To      Time     `json:"to"`
	Seconds float64  `json:"seconds"`
	Points  []string `json:"points"`
	// Cause is "no_data", "clock_step", "uncertain_end", or the quality of the first bad sample.
	Cause  string `json:"cause"`
	Bad    int64  `json:"bad_samples"` // over all its points
	Reason Text   `json:"reason"`      // the cause, as a short message
}

// Action names a kind of entry in the book. The values are stored on disk.
type Action string

// The actions that a batch's history shows.
const (
	ActStart   Action = "start"
	ActEnd     Action = "end"
	ActSet     Action = "set" // Field went from Old to New; a correction if Old is not empty
	ActNote    Action = "note"
	ActVerdict Action = "verdict" // the verdict went from Old, if any, to New
)

// Act is one line of a batch's history.
type Act struct {
	Time   Time   `json:"time"` // when it was entered
	Action Action `json:"action"`
	Who    string `json:"who"` // may be empty
	Why    string `json:"why,omitempty"`
	Field  string `json:"field,omitempty"`
	Old    string `json:"old,omitempty"`
	New    string `json:"new,omitempty"` // a field's value, a note's text, a verdict, or the time of a start or end

	Automatic bool `json:"automatic,omitempty"` // looplog made the entry, from the samples
}
