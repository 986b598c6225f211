// This file holds Layout, the table that a model supplies, with its Blocks and the Source that fetches them.

package table

import (
	"context"

	"looplog/collector/instrument"
)

// Role says when a block is read.
type Role uint8

// The roles. All but Fast are also read in turn with the slow points. The driver relies on their order: Mode and above
// are read at start, and Scaling and above when a value jumps.
const (
	Fast     Role = iota // at every scan; the first such block holds the process value
	Slow                 // in idle time
	Optional             // like Slow, but a refusal means "not fitted" and it is not requested again until the next start
	Name                 // like Slow; a change means that the model must be checked again
	Mode                 // at start, because fast rows depend on it
	Scaling              // at start, at least every minute, and when a value jumps
	// Label holds the unit of a value that carries its own decimals, and lies within a Slow block. It is read at start
	// and when the value jumps, but its age alone never delays a scan.
	Label
)

// Block is one request.
type Block struct {
	Role  Role
	Start Addr
	Count int
	List  []Addr // in place of Start and Count, where the protocol can ask for scattered words

	// When, if set, reports whether the block applies at present.
	When func(*Image) bool
	// Quiet, if set, reports whether other words show a Fast block to be unchanged, so that a busy bus may skip it.
	Quiet func(*Image) bool
	// Follows, if set, lists fast words whose change makes a Slow block out of date.
	Follows []Addr
}

// Len returns the number of words.
func (b *Block) Len() int { return max(b.Count, len(b.List)) }

func (b *Block) addr(i int) Addr {
	if b.List != nil {
		return b.List[i]
	}
	return b.Start.Plus(i)
}

func (b *Block) applies(m *Image) bool { return b.When == nil || b.When(m) }

// Source fetches blocks in one protocol.
type Source interface {
	// Begin prepares the line for some requests to the device.
	Begin(ctx context.Context) error
	// Fetch returns exactly the block's words, which are valid until the next call. A refusal is a *line.Refusal.
	Fetch(ctx context.Context, b *Block) ([]uint16, error)
	// Cost returns the traffic of fetching the block.
	Cost(b *Block) instrument.Cost
}

// Layout is one device's points and requests.
type Layout struct {
	Fast, Slow []Row
	Blocks     []Block // those of one role are read in this order

	// Running, if set, reports whether a batch is under way. The scaling is read again when one starts.
	Running func(*Image) bool
	// Warn, if set, returns every warning that holds at present.
	Warn func(*Image) []string
	// Settle, if set, is called with each scan's words once the scaling is confirmed. It reports whether the rows must
	// be decoded again.
	Settle func(*Image) bool
}

// ScanCost returns the traffic of a fast scan while every mode and setting is 0.
func (l Layout) ScanCost(source Source) (cost instrument.Cost) {
	empty := &Image{cells: map[Addr]*cell{}}
	for i := range l.Blocks {
		if b := &l.Blocks[i]; b.Role == Fast && b.applies(empty) {
			cost = cost.Plus(source.Cost(b))
		}
	}
	return cost
}

// Points describes the rows. formatAddr writes an address as the maker's manual does.
func (l Layout) Points(formatAddr func(Addr) string) []instrument.Point {
	points := make([]instrument.Point, 0, len(l.Fast)+len(l.Slow))
	for i, rows := range [][]Row{l.Fast, l.Slow} {
		for _, r := range rows {
			points = append(points, instrument.Point{
				Name: r.Name, Kind: r.As.Kind, Slow: i == 1, Drifts: r.Drifts,
				Source: formatAddr(r.At) + r.As.Part, Type: r.As.Type, Unit: r.As.unitLabel(), Note: r.Note,
			})
		}
	}
	return points
}
