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
	routineAge = 30 * time.Second // a setting is read again in idle time
	neededAge  = 50 * time.Second // the scaling is, even on a busy bus
	scalingAge = 59 * time.Second // a scan reads the scaling rather than let it grow older
	refusedAge = 2 * time.Second  // a scan asks again for scaling that was refused
	longGap    = 10 * time.Second // between scans, after which the last value says little about the next
	resumeAge  = 5 * time.Second  // a Start takes over what a failed one read
	attempts   = 3                // at a scan during which the scaling keeps changing
)

// Undecided is the variant of a device that refused to say. It is asked again at every scan.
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
	spec    Spec
	probe   Probe
	layout  Layout
	variant int
	laidOut bool

	starting bool   // a Start has begun and none has finished since
	suspect  bool   // the model is to be checked again; until then no slow point is given out
	reread   bool   // the next scan is to read the scaling, whatever its values
	silent   bool   // a request of the scan under way went unanswered
	running  bool   // what the layout's Running last said
	openings uint64 // of the port, as last seen
	lastScan time.Time
	scaledAt turn // the image's rescaled, as last acted upon
	watches  []watch
	blocks   []blockState // for each of the layout's

	slow
}

type blockState struct {
	Silence
	watches  []*watch // those scaled by the block
	followed []int    // the words that it Follows, as last seen
}

type watch struct {
	watcher
	row     *Row
	value   point.Value // in the scan under way
	setting Setting
}

// NewDriver returns a driver that has not yet used the line.
func NewDriver(spec Spec) *Driver {
	d := &Driver{spec: spec, probe: NewProbe(spec.Source)}
	if spec.Warning != "" {
		d.fresh = []string{spec.Warning}
	}
	return d
}

// Start implements instrument.Driver.
func (d *Driver) Start(ctx context.Context) error {
	m := d.probe.Image
	if !d.starting {
		m.started, d.starting = m.now+1, true
	}
	// Without this, a line that loses every third reply would never get through a start.
	d.probe.resuming = true
	defer func() { d.probe.resuming = false }()
	defer d.insist(d.insist(true))
	begun := m.now
	if err := d.spec.Source.Begin(ctx); err != nil {
		return err
	}
	if err := d.recognize(ctx); err != nil {
		if isWrongModel(err) {
			m.started = m.now + 1
		}
		return err
	}
	if err := d.readEssentials(ctx, begun); err != nil {
		return err
	}
	d.starting, d.openings = false, d.spec.Link.Conn.Line.Openings()
	d.restart()
	d.prime()
	return nil
}

// insist sets whether requests get a retry even where the bus allows none, and returns what held before. It is for
// those that all values depend on: a line that loses every third reply would else never yield one.
func (d *Driver) insist(on bool) (before bool) {
	conn := d.spec.Link.Conn
	before, conn.Insist = conn.Insist, on
	return before
}

// prime spares the first scan a second reading of the scaling, if checking the model brought the values and the scaling
// was read after them. A change at any time since then shows as a jump from those values.
func (d *Driver) prime() {
	blocks := d.layout.Blocks
	i := slices.IndexFunc(blocks, func(b Block) bool { return b.Role == Fast && b.applies(d.probe.Image) })
	if i < 0 || d.layout.Settle != nil {
		return
	}
	values := d.first(&blocks[i])
	for j := range blocks[i].Len() {
		if c := d.probe.cell(blocks[i].addr(j)); c.read != values.read || c.read < d.probe.started || c.refused {
			return
		}
	}
	if slices.ContainsFunc(blocks, func(b Block) bool { return b.Role >= Mode && d.first(&b).read < values.read }) {
		return
	}
	d.accept(nil, d.decode(nil))
	d.lastScan, d.running = values.at, true // a batch under way began before the scaling was read
}

func isWrongModel(err error) bool {
	_, wrong := errors.AsType[*instrument.WrongModel](err)
	return wrong
}

// recognize checks the model and takes up the layout of its variant.
func (d *Driver) recognize(ctx context.Context) (err error) {
	variant := 0
	if d.spec.Recognize != nil {
		if variant, err = d.spec.Recognize(ctx, d.probe); err != nil {
			return err
		}
	}
	d.suspect = false
	if d.laidOut && variant == d.variant {
		return nil
	}
	d.layout, d.variant, d.laidOut = d.spec.Layout(variant), variant, true
	d.watches, d.blocks = nil, make([]blockState, len(d.layout.Blocks))
	for i := range d.layout.Fast {
		if row := &d.layout.Fast[i]; row.Watch != Unwatched {
			d.watches = append(d.watches, watch{row: row})
		}
	}
	for i := range d.layout.Blocks {
		for j := range d.watches {
			if w := &d.watches[j]; slices.Contains(w.row.As.Scale.From, d.layout.Blocks[i].addr(0)) {
				d.blocks[i].watches = append(d.blocks[i].watches, w)
			}
		}
	}
	d.restart()
	return nil
}

// readEssentials reads what the fast rows depend on, unless it has been read after the given turn.
func (d *Driver) readEssentials(ctx context.Context, after turn) error {
	for i := range d.layout.Blocks {
		b := &d.layout.Blocks[i]
		if b.Role < Mode || d.first(b).read > after {
			continue
		}
		if err := d.probe.Read(ctx, *b); err != nil {
			return err
		}
	}
	return nil
}

// restart forgets the values seen and the slow points given out.
func (d *Driver) restart() {
	d.distrust()
	d.given, d.outbox = make([]point.Sample, len(d.layout.Slow)), d.outbox[:0]
	d.probe.changed = true
}

// distrust makes the next values count as jumps.
func (d *Driver) distrust() {
	d.scaledAt = d.probe.rescaled
	for i := range d.watches {
		d.watches[i].watcher = watcher{}
	}
}

func (d *Driver) first(b *Block) *cell { return d.probe.cell(b.addr(0)) }

func (d *Driver) spare() bool { return d.spec.Link.Spare == nil || d.spec.Link.Spare() }
