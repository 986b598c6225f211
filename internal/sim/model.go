// This file holds the model type, which each instrument fills in, in a model_*.go file.

package sim

import "time"

// model holds what differs between kinds of instrument. Its functions run with the device locked.
type model struct {
	name      string
	protocols []Protocol
	tables    []Table            // those that Modbus can read
	maxWords  func(Protocol) int // in one read
	maxBits   int                // in one read
	gaps      gapRule
	forbidden []span                                           // Holding addresses that no logger may read
	frameGap  func(baud int) time.Duration                     // the silence that ends an RTU request; nil is 3.5 characters
	answerCPL func(d *Device, text string, x *exchange) string // returns the reply's text; needed only for CPL

	// These implement Device.SetLoop, SetDecimals and SetUnit, and must all be set.
	show        func(d *Device, channel int, l Loop)
	setDecimals func(d *Device, channel, decimals int)
	setUnit     func(d *Device, channel int, unit string)
}

// gapRule says what a read does that starts on a defined address and runs over undefined ones.
type gapRule int

const (
	gapRefused gapRule = iota
	gapReadsZero
	gapReadsZeroInside // a read that ends in a gap is a violation: the manual warns that it may upset the instrument
	gapUndocumented    // refused, and a violation: the real instrument might answer with anything
)

func newDevice(m *model, address int, pause time.Duration) *Device {
	return &Device{
		Address: address, ReplyDelay: 10 * time.Millisecond, Pause: pause, model: m,
		words: map[location]uint16{}, errorCodes: map[location]int{}, privateReplies: map[string]string{},
	}
}

func fixedLimit(n int) func(Protocol) int { return func(Protocol) int { return n } }
