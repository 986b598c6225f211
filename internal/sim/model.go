package sim

import "time"

// model holds what differs between kinds of instrument. Its functions run with the device locked.
type model struct {
	name      string
	protocols []Protocol
	tables    []Table
	maxWords  func(Protocol) int
	maxBits   int
	gaps      gapRule
	secret    []span // Holding addresses that no logger may read
	frameGap  func(baud int) time.Duration
	cpl       func(d *Device, text string, x *exchange) string

	show        func(d *Device, channel int, l Loop)
	setDecimals func(d *Device, channel, decimals int)
	setUnit     func(d *Device, channel int, unit string)
}

// gapRule says what a read does that starts on a defined address and runs over undefined ones.
type gapRule int

const (
	gapRefused gapRule = iota
	gapReadsZero
	gapWithin       // reads 0, but a run that ends in a gap is a violation: the manual warns that it may upset the instrument
	gapUndocumented // refused, and a violation: the real instrument might answer with anything
)

func newDevice(m *model, address int, pause time.Duration) *Device {
	return &Device{
		Address: address, ReplyDelay: 10 * time.Millisecond, Pause: pause, model: m,
		words: map[cell]uint16{}, refusals: map[cell]int{}, texts: map[string]string{},
	}
}

func always(n int) func(Protocol) int { return func(Protocol) int { return n } }
