// Package sim simulates instruments down to the bytes on the wire.
//
// It is written from the makers' manuals and shares no table or framing code with the drivers, so that a mistake
// in one shows up against the other. Make devices, put them on a Line, and serve the line:
//
//	oven := sim.FP93(1)
//	oven.SetLoop(1, sim.Loop{PV: 250.3, SP: 250, Running: true})
//	line := sim.NewLine(sim.Shimaden, oven)
//	port := simtest.TCP(t, line)
//
// Device, in this file, holds an instrument's words. Each kind of instrument is in a model_*.go file, and each
// protocol in a codec_*.go file.
package sim

import (
	"slices"
	"sync"
	"time"
)

// Table is one of a device's address spaces. Its number is the Modbus function that reads it.
// The FP93, DMC10 and SDC40 keep everything in Holding, whatever the protocol.
type Table byte

// The tables. Addresses are always those on the wire.
const (
	Coil     Table = 0x01
	Discrete Table = 0x02
	Holding  Table = 0x03
	Input    Table = 0x04
	Extended Table = 0x3C // the KR's second bank of settings
)

func (t Table) holdsBits() bool { return t == Coil || t == Discrete }

// Device is one simulated instrument. Set its fields before serving it; its methods are safe at any time.
type Device struct {
	// Address is the bus address. A KP1000 with address 0 speaks PRIVATE on RS-232C, without selection.
	Address int
	// ReplyDelay is the time from a request to its reply on a line with a Baud.
	ReplyDelay time.Duration
	// Pause is the idle time that the manual requires after this device's reply.
	Pause time.Duration
	// Control and BCC are an FP93's framing, as a configuration names it: "stx" or "at", and
	// "add", "add-twos", "xor" or "none".
	Control, BCC string
	// Refresh, if set, is called before each request is answered. It may call the device's methods.
	Refresh func()

	model *model

	mu             sync.Mutex
	words          map[location]uint16 // an address is defined if it is present
	errorCodes     map[location]int    // set by SetErrorCode
	silent         bool
	decimals       int               // of an SDC40, which has no word for them
	privateReplies map[string]string // PRIVATE reply frames that a test has set, by request text
	transInterval  time.Duration     // 0 unless a KP1000 is in TRANS mode
}

type location struct {
	table   Table
	address int
}

// span is an inclusive range of addresses.
type span struct{ first, last int }

// Model returns the device's model as a configuration names it.
func (d *Device) Model() string { return d.model.name }

// Protocols lists what the device can speak, its factory protocol first. On any other line it is silent.
func (d *Device) Protocols() []Protocol { return slices.Clone(d.model.protocols) }

// Set stores raw words or bits from an address on, and defines those addresses. Negative words are two's complement.
func (d *Device) Set(table Table, address int, words ...int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.put(table, address, words...)
}

// Get returns a raw word or bit.
func (d *Device) Get(table Table, address int) uint16 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.words[location{table, address}]
}

// Remove makes an address undefined, like that of an option that is not fitted.
func (d *Device) Remove(table Table, address int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.words, location{table, address})
}

// SetErrorCode answers every read that covers an address with an error code: a Modbus exception, a Shimaden response
// code, or a CPL end code (25 for "25"). Code 0 ends the refusal.
func (d *Device) SetErrorCode(table Table, address, code int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.errorCodes[location{table, address}] = code
}

// SetSilent makes the device stop answering, as if switched off, or start again.
func (d *Device) SetSilent(silent bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.silent = silent
}

func (d *Device) respondsIn(p Protocol) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !d.silent && d.transInterval == 0 && slices.Contains(d.model.protocols, p)
}

// refreshAndLock brings the process values up to date and locks the device for one reply.
func (d *Device) refreshAndLock() {
	if d.Refresh != nil {
		d.Refresh()
	}
	d.mu.Lock()
}

// put is Set for a caller that holds d.mu.
func (d *Device) put(table Table, address int, words ...int) {
	for i, w := range words {
		d.words[location{table, address + i}] = uint16(w)
	}
}

// word returns a word as a signed number.
func (d *Device) word(table Table, address int) int {
	return int(int16(d.words[location{table, address}]))
}

func (d *Device) putBit(table Table, address, bit int, on bool) {
	d.put(table, address, d.word(table, address)&^(1<<bit)|boolToInt(on)<<bit)
}

// define makes the addresses exist, with the value 0.
func (d *Device) define(table Table, spans ...span) {
	for _, s := range spans {
		d.put(table, s.first, make([]int, s.last-s.first+1)...)
	}
}

func (d *Device) isDefined(table Table, address int) bool {
	_, ok := d.words[location{table, address}]
	return ok
}

// readResult is the outcome of reading a range of addresses.
type readResult struct {
	words      []uint16 // undefined and refused addresses read 0
	badAddress bool     // the model does not allow this range
	errorCode  int      // a code given to SetErrorCode
}

// read applies the model's address rules to a range and records any violation in x.
func (d *Device) read(table Table, start, count int, x *exchange) readResult {
	result := readResult{words: make([]uint16, count), badAddress: !d.isDefined(table, start)}
	for _, s := range d.model.forbidden {
		if table == Holding && start <= s.last && start+count > s.first {
			x.addViolation(ForbiddenAddress, "addresses %d to %d hold passwords or are write-only", s.first, s.last)
		}
	}
	for i := range result.words {
		at := location{table, start + i}
		w, ok := d.words[at]
		if !ok && !result.badAddress {
			rule := d.model.gaps
			result.badAddress = rule == gapRefused || rule == gapUndocumented
			if rule == gapUndocumented || rule == gapReadsZeroInside && i == count-1 {
				x.addViolation(ForbiddenAddress, "the read runs into unlisted address %d", at.address)
			}
		}
		if code := d.errorCodes[at]; code != 0 {
			result.errorCode = code
			w = 0
		}
		result.words[i] = w
	}
	return result
}

func boolToInt(on bool) int {
	if on {
		return 1
	}
	return 0
}
