package instrument

import (
	"context"
	"fmt"

	"looplog/protocol/line"
	"looplog/storage/point"
)

// Link is how to reach one device.
type Link struct {
	Conn     *line.Conn // needed only to make a driver or to identify
	Protocol Protocol
	Address  int
	Network  bool   // the port is tcp://
	Format   string // the bus's, such as "8N1"
	// Unit is the device's `unit` key. It replaces the instrument's unit on the process value and all that is measured like it.
	Unit string
	// FactoryFraming makes Identify try only the framing that the model leaves the factory with.
	FactoryFraming bool
	// Spare reports whether the bus has time for reads that only make doubly sure. Nil means that it has.
	Spare func() bool
}

// Driver reads one device. One goroutine uses it at a time.
//
// A refusal by the instrument is no error: it gives that request's points the quality device_error. Nor is a silence
// after a scan's first request has been answered: the points that are left are no_response. An error is a
// *WrongModel or means that no usable answer came, and Start must succeed again before the next Scan or Step.
type Driver interface {
	// Start checks the model and reads the scaling. It makes every slow point due.
	Start(ctx context.Context) error
	// Scan appends the fast points to dst, in a steady order. It rereads the scaling before it returns a value that
	// jumped as a change of decimals or unit would make it jump, and when the scaling is a minute old.
	Scan(ctx context.Context, dst []point.Sample) ([]point.Sample, error)
	// Due says how badly the next Step is wanted, and what it would take.
	Due() (Urgency, Cost)
	// Step makes one request for slow points or scaling. Stepping while Due says Needed ends with all of them read.
	Step(ctx context.Context) error
	// Settings appends the slow points that were first read since Start, or have changed, since it was last called.
	// Both Scan and Step may bring some. It does not use the line.
	Settings(dst []point.Sample) []point.Sample
	// Warnings returns what the user should be told, each matter once when it arises. It does not use the line.
	Warnings() []string
}

// Urgency is how badly a Step is wanted.
type Urgency int

// The urgencies.
const (
	Idle    Urgency = iota // nothing is due
	Routine                // a setting was last read over half a minute ago; a busy bus may put it off
	Needed                 // a setting is unread or out of date, or Scan will soon have to reread the scaling itself
)

// WrongModel is the error for an instrument that answers but is not of the configured model.
type WrongModel struct {
	Model  string // the one configured
	Reason string
}

// Error implements error.
func (e *WrongModel) Error() string {
	return fmt.Sprintf("the instrument at this address is a different model, not %s: %s; check the device's model, address and port", e.Model, e.Reason)
}
