// This file holds Addr, the address of a word in an instrument.

package table

// Addr is a word's bank plus its address on the wire, such as Holding + 0x0100. A bit counts as a word of 0 or 1.
type Addr uint32

// The banks, numbered by the Modbus function that reads them. Instruments with one address space use Holding.
const (
	Coil     Addr = 0x01 << 16
	Discrete Addr = 0x02 << 16
	Holding  Addr = 0x03 << 16
	Input    Addr = 0x04 << 16
	Extended Addr = 0x3C << 16
)

// Bank returns the address's bank.
func (a Addr) Bank() Addr { return a &^ 0xFFFF }

// IsBits reports whether the address's bank holds single bits.
func (a Addr) IsBits() bool { return a.Bank() == Coil || a.Bank() == Discrete }

// Wire returns the address without its bank.
func (a Addr) Wire() uint16 { return uint16(a) }

// Plus returns the address n words further on.
func (a Addr) Plus(n int) Addr { return a + Addr(n) }
