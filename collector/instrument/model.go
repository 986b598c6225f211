// Package instrument defines what the collector needs from a model of instrument: a Model that describes it, its
// configuration Options, and a Driver that reads it. Each model has its own package below this one, and package models
// lists them.
package instrument

import (
	"context"
	"slices"
	"time"

	"looplog/storage/point"
)

// Protocol names a protocol as the configuration does.
type Protocol string

// The protocols.
const (
	ModbusRTU    Protocol = "modbus-rtu"
	ModbusASCII  Protocol = "modbus-ascii"
	ModbusTCP    Protocol = "modbus-tcp"
	Shimaden     Protocol = "shimaden"
	CPL          Protocol = "cpl"
	ChinoPrivate Protocol = "chino-private"
)

// IsModbus reports whether the protocol is one of Modbus's framings.
func (p Protocol) IsModbus() bool { return p == ModbusRTU || p == ModbusASCII || p == ModbusTCP }

// Model is one kind of instrument.
type Model struct {
	Name  string // in the configuration
	Title string // the maker's name for it
	Wires []Wire // one for each protocol, the factory default first

	Timeout    time.Duration // from the end of a request to the start of its reply
	Pause      time.Duration // the idle time needed after a reply; Modbus RTU's 3.5 characters are not counted
	ReplyDelay time.Duration // typical at factory settings, for predicting a scan's time

	// NewOptions returns a pointer to the model's own configuration keys, with their defaults.
	NewOptions func() Options
	// Identify checks, by reads alone, whether the instrument is of this model. It returns a *WrongModel if another
	// model answers, and the line's error if nothing does.
	Identify func(ctx context.Context, link Link) (Identity, error)
}

// Wire holds the serial settings and addresses that a model allows in one protocol.
type Wire struct {
	Protocol               Protocol
	Bauds                  []int    // the factory default first
	Formats                []string // such as "8N1", the factory default first
	MinAddress, MaxAddress int
}

// Wire returns the model's settings for a protocol, and whether the model supports it.
func (m *Model) Wire(protocol Protocol) (Wire, bool) {
	i := slices.IndexFunc(m.Wires, func(w Wire) bool { return w.Protocol == protocol })
	if i < 0 {
		return Wire{}, false
	}
	return m.Wires[i], true
}

// Options are one device's model-specific configuration keys. Only NewDriver needs the link's Conn.
type Options interface {
	// Check reports keys that do not suit the link, such as one that belongs to another protocol.
	Check(link Link, problem func(key, message string))
	// Points lists every point that such a device may give, without "online".
	Points(link Link) []Point
	// ScanCost returns the usual traffic of one fast scan.
	ScanCost(link Link) Cost
	// NewDriver returns a driver that has not yet used the line.
	NewDriver(link Link) Driver
}

// Point describes one point that a device may give.
type Point struct {
	Name string
	Kind point.Kind
	Slow bool
	// Drifts marks a slow point that changes by itself, such as a clock. Its changes are stored but raise no event.
	Drifts bool

	Source, Type, Unit, Note string // the columns of the point tables in docs/instruments
}

// Cost is the traffic of some requests.
type Cost struct {
	Requests int
	Bytes    int // of requests and replies together
}

// Plus returns the sum of two costs.
func (c Cost) Plus(other Cost) Cost {
	return Cost{Requests: c.Requests + other.Requests, Bytes: c.Bytes + other.Bytes}
}

// Identity is what Identify found.
type Identity struct {
	Certain bool   // the instrument gave its name; otherwise its registers are only plausible for the model
	Detail  string // such as "KR2S, 12 inputs"
	Keys    []Key  // for the device's table in the configuration
}

// Key is a configuration key that Identify found or could not find.
type Key struct {
	Name  string
	Value string // as TOML
	// Ask, if not empty, tells the user what to look up. Value is then a placeholder that the configuration accepts.
	Ask string
	// Optional marks a key that the device works without. It should be printed as a comment.
	Optional bool
}
