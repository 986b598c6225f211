// Package sim simulates instruments down to the bytes on the wire.
//
// It is written from the makers' manuals and shares no table or framing code with the drivers, so that a mistake
// in one shows up against the other. Make devices, put them on a Line, and serve the line:
//
//	oven := sim.FP93(1)
//	oven.Show(1, sim.Loop{PV: 250.3, SP: 250, Running: true})
//	line := sim.NewLine(sim.Shimaden, oven)
//	port := simtest.TCP(t, line)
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

func (t Table) bits() bool { return t == Coil || t == Discrete }

// Device is one simulated instrument. Set its fields before serving it; its methods are safe at any time.
type Device struct {
	// Address is the bus address. A KP1000 with address 0 speaks PRIVATE on RS-232C, without selection.
	Address int
	// ReplyDelay is the time from a request to its reply on a line with a Baud.
	ReplyDelay time.Duration
	// Pause is the quiet that the manual demands after this device's reply.
	Pause time.Duration
	// Control and BCC are an FP93's framing, in the configuration's words: "stx" or "at", and
	// "add", "add-twos", "xor" or "none".
	Control, BCC string
	// Refresh, if set, is called before each request is answered. It may call the device's methods.
	Refresh func()

	model *model

	mu       sync.Mutex
	words    map[cell]uint16 // an address is defined if it is present
	refusals map[cell]int
	silent   bool
	decimals int               // of an SDC40, which has no word for them
	texts    map[string]string // PRIVATE replies that a test has replaced
	trans    time.Duration
}

type cell struct {
	table   Table
	address int
}

// span is an inclusive run of addresses.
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
	return d.words[cell{table, address}]
}

// Remove makes an address undefined, like that of an option that is not fitted.
func (d *Device) Remove(table Table, address int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.words, cell{table, address})
}

// Refuse answers every read that covers an address with an error code: a Modbus exception, a Shimaden response
// code, or a CPL end code (25 for "25"). Code 0 ends the refusal.
func (d *Device) Refuse(table Table, address, code int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.refusals[cell{table, address}] = code
}

// Silence switches the device off or on again.
func (d *Device) Silence(silent bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.silent = silent
}

func (d *Device) answers(p Protocol) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !d.silent && d.trans == 0 && slices.Contains(d.model.protocols, p)
}

// lockFresh brings the process values up to date and locks the device for one reply.
func (d *Device) lockFresh() {
	if d.Refresh != nil {
		d.Refresh()
	}
	d.mu.Lock()
}

func (d *Device) put(table Table, address int, words ...int) {
	for i, w := range words {
		d.words[cell{table, address + i}] = uint16(w)
	}
}

// word returns a word as a signed number.
func (d *Device) word(table Table, address int) int {
	return int(int16(d.words[cell{table, address}]))
}

func (d *Device) putBit(table Table, address, bit int, on bool) {
	d.put(table, address, d.word(table, address)&^(1<<bit)|flag(on)<<bit)
}

func (d *Device) define(table Table, spans ...span) {
	for _, s := range spans {
		d.put(table, s.first, make([]int, s.last-s.first+1)...)
	}
}

func (d *Device) defined(table Table, address int) bool {
	_, ok := d.words[cell{table, address}]
	return ok
}

// block is the outcome of reading a run of addresses.
type block struct {
	words    []uint16 // undefined and refused addresses read 0
	unlisted bool     // the model does not allow this run
	refusal  int      // a code given to Refuse
}

// read applies the model's address rules to a run and notes any violation in x.
func (d *Device) read(table Table, start, count int, x *exchange) block {
	b := block{words: make([]uint16, count), unlisted: !d.defined(table, start)}
	for _, s := range d.model.secret {
		if table == Holding && start <= s.last && start+count > s.first {
			x.violate(ForbiddenAddress, "addresses %d to %d hold passwords or are write-only", s.first, s.last)
		}
	}
	for i := range b.words {
		at := cell{table, start + i}
		w, ok := d.words[at]
		if rule := d.model.gaps; !ok && !b.unlisted {
			b.unlisted = rule == gapRefused || rule == gapUndocumented
			if rule == gapUndocumented || rule == gapWithin && i == count-1 {
				x.violate(ForbiddenAddress, "the read runs into unlisted address %d", at.address)
			}
		}
		if code := d.refusals[at]; code != 0 {
			b.refusal, w = code, 0
		}
		b.words[i] = w
	}
	return b
}

func flag(on bool) int {
	if on {
		return 1
	}
	return 0
}
