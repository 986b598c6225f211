// This file holds the Driver interface, through which the collector reads a device, and the types that it uses.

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
	// Unit is the device's `unit` key. It replaces the instrument's unit on the process value and on every other point
	// that is in the input's unit.
	Unit string
	// FactoryFraming makes Identify try only the model's factory default framing.
	FactoryFraming bool
	// Spare reports whether the bus has time for optional, confirming reads. Nil means that it has.
	Spare func() bool
}

// Driver reads one device. One goroutine uses it at a time.
//
// A request that the instrument refuses is not an error: its points get the quality device_error. Nor is a missed reply
// after a scan's first request has been answered: the remaining points get no_response. An error is a *WrongModel or
// means that no usable reply came, and Start must succeed again before the next Scan or Step.
type Driver interface {
	// Start checks the model and reads the scaling. It makes every slow point due.
	Start(ctx context.Context) error
	// Scan appends the fast points to dst, in a fixed order. It rereads the scaling before it returns a value that
	// jumped as a change of decimals or unit would make it jump, and when the scaling is a minute old.
	Scan(ctx context.Context, dst []point.Sample) ([]point.Sample, error)
	// Due returns how urgent the next Step is, and its cost.
	Due() (Urgency, Cost)
	// Step makes one request for slow points or scaling. Calling it while Due returns Needed reads all of them.
	Step(ctx context.Context) error
	// Settings appends the slow points that were first read since Start, or have changed, since it was last called.
	// Both Scan and Step may bring some. It does not use the line.
	Settings(dst []point.Sample) []point.Sample
	// Warnings returns new warnings for the user, each once when it arises. It does not use the line.
	Warnings() []string
}

// Urgency is how urgent a Step is.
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
	return fmt.Sprintf("the instrument at this address is a different model, not %s: %s; "+
		"check the device's model, address and port", e.Model, e.Reason)
}
