// This file holds Batch and the small exported types that the whole package shares.

package batch

import (
	"time"

	"looplog/storage/point"
)

// Verdict is the outcome of a check or a batch.
type Verdict string

// The verdicts. Undetermined means that missing data could change the outcome.
const (
	Pass         Verdict = "pass"
	Fail         Verdict = "fail"
	Undetermined Verdict = "undetermined"
)

// Trigger says what began or ended a batch.
type Trigger string

// The triggers.
const (
	ByRule Trigger = "when" // the rule's condition
	ByHand Trigger = "hand"
)

// Time is a moment that JSON holds with milliseconds, or as null when it is zero.
type Time struct{ time.Time }

// MarshalJSON implements json.Marshaler.
func (t Time) MarshalJSON() ([]byte, error) {
	if t.IsZero() {
		return []byte("null"), nil
	}
	return append(t.AppendFormat([]byte{'"'}, point.TimeLayout), '"'), nil
}

// Text is one phrase or sentence in each language. It may quote names that users chose.
type Text struct {
	En string `json:"en"`
	Zh string `json:"zh"`
}

// In returns the Chinese text for the language "zh", else the English.
func (t Text) In(language string) string {
	if language == "zh" {
		return t.Zh
	}
	return t.En
}

// Batch is one load as the book has it. Its times are in the book's zone.
type Batch struct {
	ID     string   `json:"id"`   // letters and digits of any script, '-' and '_'
	Name   string   `json:"name"` // of its rule
	Start  Time     `json:"start"`
	End    Time     `json:"end"` // exclusive; zero while open
	Fields Fields   `json:"fields"`
	Notes  []Note   `json:"notes"`
	Points []string `json:"points"` // the names and patterns of its samples

	StartedBy      Trigger `json:"started_by"`
	EndedBy        Trigger `json:"ended_by,omitempty"`
	StartUncertain bool    `json:"start_uncertain"`         // it began unseen, between EarliestStart and Start
	EarliestStart  Time    `json:"earliest_start,omitzero"` // zero if nothing was seen before
	EndUncertain   bool    `json:"end_uncertain"`           // it ended unseen, between EarliestEnd and End
	EarliestEnd    Time    `json:"earliest_end,omitzero"`

	Verdict      Verdict   `json:"verdict"`       // in a list, undetermined while open
	FailedBefore bool      `json:"failed_before"` // the verdict was once fail and no longer is
	Outcomes     []Outcome `json:"checks"`
	Digest       string    `json:"digest,omitempty"` // of the samples: SHA-256 in hexadecimal
	// Judged is when the verdict was entered in the book. It is zero until the samples are complete.
	Judged   Time  `json:"judged,omitzero"`
	Revision int64 `json:"revision"` // grows with every entry about this batch
}

// Open reports whether the batch is still running.
func (b Batch) Open() bool { return b.End.IsZero() }

// Note is a remark on a batch.
type Note struct {
	Time Time   `json:"time"`
	Who  string `json:"who"`
	Text string `json:"text"`
}

// Outcome is the result of a check in brief.
type Outcome struct {
	// Name is unique in its rule and the same from batch to batch: "soak", "soak 2", or the user's.
	Name    string   `json:"name"`
	Kind    Kind     `json:"kind"`
	Verdict Verdict  `json:"verdict"`
	Value   *float64 `json:"value"` // nil when there is no sample to compute it from
	Unit    string   `json:"unit"`  // of Value: "s", "", "°C/min", "min" or "°C"
}

// Author says who makes an entry and why. Both may be empty.
type Author struct {
	Who string
	Why string
}
