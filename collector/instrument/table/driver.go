// This file holds Driver, its state, and Start, which checks the model and reads the scaling.

package table

import (
	"context"
	"errors"
	"slices"
	"time"

	"looplog/collector/instrument"
	"looplog/storage/point"
)

const (
	slowRefreshAge    = 30 * time.Second // a slow block this old is read again in idle time
	scalingRefreshAge = 50 * time.Second // scaling this old is read again even on a busy bus
	maxScalingAge     = 59 * time.Second // a scan reads the scaling itself rather than let it grow older
	refusedRetryAge   = 2 * time.Second  // a scan retries refused scaling after this long
	longScanGap       = 10 * time.Second // after this long between scans, the last value says little about the next
	maxReuseAge       = 5 * time.Second  // Start reuses what a failed Start read this recently
	maxScanAttempts   = 3                // of a scan during which the scaling keeps changing
)

// Undecided is the variant of a device that refused the request that identifies it. It is asked again at every scan.
const Undecided = -1

// Spec is what a model supplies to make a driver.
type Spec struct {
	Link   instrument.Link
	Source Source
	// Recognize, if set, returns an *instrument.WrongModel or else the device's variant, such as its number of channels.
	Recognize func(ctx context.Context, p Probe) (variant int, err error)
	Layout    func(variant int) Layout
	Warning   string // about the configuration, if any
}

// Driver implements instrument.Driver for any layout.
type Driver struct {
	spec      Spec
	probe     Probe
	layout    Layout
	variant   int
	hasLayout bool

	starting          bool   // a Start has begun and none has succeeded since
	modelStale        bool   // the model must be checked again; until then no slow point is queued
	scalingStale      bool   // the next scan must read the scaling, whatever its values
	missedReply       bool   // a request of the current scan got no reply
	running           bool   // the last result of the layout's Running
	openings          uint64 // how often the port had been opened, as last seen
	lastScan          time.Time
	handledRescaleSeq requestSeq // the image's rescaleSeq when the jump detectors were last reset
	watched           []watchedRow
	blockStates       []blockState // one for each of the layout's blocks

	slowState
}

// blockState is the driver's state for one block.
type blockState struct {
	Silence
	watched       []*watchedRow // the rows whose scaling the block holds
	followedWords []int         // the words that it Follows, as last seen
}

// watchedRow is a fast row that is watched for jumps.
type watchedRow struct {
	jumpDetector
	row     *Row
	value   point.Value // in the current scan
	setting Setting
}

// NewDriver returns a driver that has not yet used the line.
func NewDriver(spec Spec) *Driver {
	d := &Driver{spec: spec, probe: NewProbe(spec.Source)}
	if spec.Warning != "" {
		d.pendingWarnings = []string{spec.Warning}
	}
	return d
}

// Start implements instrument.Driver.
func (d *Driver) Start(ctx context.Context) error {
	m := d.probe.Image
	if !d.starting {
		m.startSeq = m.seq + 1
		d.starting = true
	}
	// Reusing what a failed Start read lets a line that loses every third reply get through a start.
	d.probe.skipRecent = true
	defer func() { d.probe.skipRecent = false }()
	defer d.setInsist(d.setInsist(true)) // on now, restored on return
	seqBefore := m.seq
	if err := d.spec.Source.Begin(ctx); err != nil {
		return err
	}
	if err := d.recognize(ctx); err != nil {
		if isWrongModel(err) {
			m.startSeq = m.seq + 1
		}
		return err
	}
	if err := d.readModesAndScaling(ctx, seqBefore); err != nil {
		return err
	}
	d.starting = false
	d.openings = d.spec.Link.Conn.Line.Openings()
	d.resetHistory()
	d.seedJumpDetectors()
	return nil
}

// setInsist sets whether requests get a retry even where the bus allows none, and returns the previous setting. It is
// for the requests that all values depend on: without it, a line that loses every third reply would never yield a
// value.
func (d *Driver) setInsist(on bool) (previous bool) {
	conn := d.spec.Link.Conn
	previous = conn.Insist
	conn.Insist = on
	return previous
}

// seedJumpDetectors saves the first scan from reading the scaling again, if the model check read the values and the
// scaling was read after them. Any change since then shows as a jump from those values.
func (d *Driver) seedJumpDetectors() {
	blocks := d.layout.Blocks
	i := slices.IndexFunc(blocks, func(b Block) bool { return b.Role == Fast && b.applies(d.probe.Image) })
	if i < 0 || d.layout.Settle != nil {
		return
	}
	firstValue := d.firstCell(&blocks[i])
	for j := range blocks[i].Len() {
		c := d.probe.cell(blocks[i].addr(j))
		if c.readSeq != firstValue.readSeq || c.readSeq < d.probe.startSeq || c.refused {
			return
		}
	}
	if slices.ContainsFunc(blocks, func(b Block) bool { return b.Role >= Mode && d.firstCell(&b).readSeq < firstValue.readSeq }) {
		return
	}
	d.finishScan(nil, d.decodeFast(nil))
	d.lastScan = firstValue.readAt
	d.running = true // the scaling was just read, so a batch under way must not count as starting
}

func isWrongModel(err error) bool {
	_, wrong := errors.AsType[*instrument.WrongModel](err)
	return wrong
}

// recognize checks the model, and builds the layout if the variant is new.
func (d *Driver) recognize(ctx context.Context) (err error) {
	variant := 0
	if d.spec.Recognize != nil {
		if variant, err = d.spec.Recognize(ctx, d.probe); err != nil {
			return err
		}
	}
	d.modelStale = false
	if d.hasLayout && variant == d.variant {
		return nil
	}
	d.layout = d.spec.Layout(variant)
	d.variant = variant
	d.hasLayout = true
	d.watched = nil
	d.blockStates = make([]blockState, len(d.layout.Blocks))
	for i := range d.layout.Fast {
		if row := &d.layout.Fast[i]; row.Watch != Unwatched {
			d.watched = append(d.watched, watchedRow{row: row})
		}
	}
	for i := range d.layout.Blocks {
		for j := range d.watched {
			if w := &d.watched[j]; slices.Contains(w.row.As.Scale.From, d.layout.Blocks[i].addr(0)) {
				d.blockStates[i].watched = append(d.blockStates[i].watched, w)
			}
		}
	}
	d.resetHistory()
	return nil
}

// readModesAndScaling reads the blocks that the fast rows depend on, except those read after the given request.
func (d *Driver) readModesAndScaling(ctx context.Context, after requestSeq) error {
	for i := range d.layout.Blocks {
		b := &d.layout.Blocks[i]
		if b.Role < Mode || d.firstCell(b).readSeq > after {
			continue
		}
		if err := d.probe.Read(ctx, *b); err != nil {
			return err
		}
	}
	return nil
}

// resetHistory forgets the values seen and the slow points queued, so that every slow point is reported again.
func (d *Driver) resetHistory() {
	d.resetJumpDetectors()
	d.lastQueued = make([]point.Sample, len(d.layout.Slow))
	d.pendingSamples = d.pendingSamples[:0]
	d.probe.slowChanged = true
}

// resetJumpDetectors makes the next values count as jumps.
func (d *Driver) resetJumpDetectors() {
	d.handledRescaleSeq = d.probe.rescaleSeq
	for i := range d.watched {
		d.watched[i].jumpDetector = jumpDetector{}
	}
}

// firstCell returns the cell of a block's first word, which stands for the whole block.
func (d *Driver) firstCell(b *Block) *cell { return d.probe.cell(b.addr(0)) }

func (d *Driver) busHasTime() bool { return d.spec.Link.Spare == nil || d.spec.Link.Spare() }
