package table

import (
	"context"

	"looplog/collector/instrument"
)

// Role says when a block is read.
type Role uint8

// The roles. All but Fast are also read in turn with the slow points.
const (
	Fast     Role = iota // at every scan; the first such block holds the process value
	Slow                 // in idle time
	Optional             // like Slow, but a refusal means "not fitted" and it is not asked again until the next start
	Name                 // like Slow; a change means that the model must be checked again
	Mode                 // at start, because fast rows depend on it
	Scaling              // at start, at least every minute, and when a value jumps
	// Label is the unit of a value that brings its own decimals, and lies within a Slow block.
	// It is read at start and when the value jumps, but a scan is never held up just for its age.
	Label
)

// Block is one request.
type Block struct {
	Role  Role
	Start Addr
	Count int
	List  []Addr // in place of Start and Count, where the protocol can ask for scattered words

	// When, if set, says whether the block applies at present.
	When func(*Image) bool
	// Quiet, if set, says that other words show a Fast block to be unchanged, so that a busy bus may skip it.
	Quiet func(*Image) bool
	// Follows, if set, lists fast words at whose change a Slow block is out of date.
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
	// Cost returns what fetching the block takes.
	Cost(b *Block) instrument.Cost
}

// Layout is one device's points and requests.
type Layout struct {
	Fast, Slow []Row
	Blocks     []Block // those of one role are read in this order

	// Running, if set, says whether a batch is under way. The scaling is read again when one starts.
	Running func(*Image) bool
	// Warn, if set, returns all that is amiss at present.
	Warn func(*Image) []string
	// Settle, if set, sees each scan's words once the scaling is sure. It reports whether rows now read differently.
	Settle func(*Image) bool
}

// ScanCost returns what a fast scan takes while every mode and setting is 0.
func (l Layout) ScanCost(source Source) (cost instrument.Cost) {
	blank := &Image{cells: map[Addr]*cell{}}
	for i := range l.Blocks {
		if b := &l.Blocks[i]; b.Role == Fast && b.applies(blank) {
			cost = cost.Plus(source.Cost(b))
		}
	}
	return cost
}

// Points describes the rows. where writes an address as the model's manual does.
func (l Layout) Points(where func(Addr) string) []instrument.Point {
	points := make([]instrument.Point, 0, len(l.Fast)+len(l.Slow))
	for slow, rows := range [][]Row{l.Fast, l.Slow} {
		for _, r := range rows {
			points = append(points, instrument.Point{
				Name: r.Name, Kind: r.As.Kind, Slow: slow == 1, Drifts: r.Drifts,
				Source: where(r.At) + r.As.Part, Type: r.As.Type, Unit: r.As.unitWord(), Note: r.Note,
			})
		}
	}
	return points
}
