package table

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"looplog/collector/instrument"
	"looplog/storage/point"
)

// slow is a driver's account of its slow points and warnings.
type slow struct {
	given  []point.Sample // for each slow row, what was last put in the outbox
	outbox []point.Sample
	// unconfirmed is the turn of the newest word that is held back until the scaling has been read after it.
	unconfirmed  turn
	amiss, fresh []string // the warnings that hold, and those of them not yet given out
}

// Due implements instrument.Driver.
func (d *Driver) Due() (instrument.Urgency, instrument.Cost) {
	i, urgency := d.next()
	if urgency == instrument.Idle {
		return urgency, instrument.Cost{}
	}
	return urgency, d.spec.Source.Cost(&d.layout.Blocks[i])
}

// Step implements instrument.Driver.
func (d *Driver) Step(ctx context.Context) error {
	i, _ := d.next()
	if i < 0 {
		return nil
	}
	if err := d.spec.Source.Begin(ctx); err != nil {
		return err
	}
	b := &d.layout.Blocks[i]
	differs, err := d.probe.read(ctx, b)
	d.blocks[i].Note(err)
	d.noteOpenings()
	d.suspect = d.suspect || differs && b.Role == Name
	return err
}

// The claims that a block can have to be read next, weakest first.
const (
	noClaim = iota
	byAge
	agedLabel
	unansweredBefore // last, so that a request that is never answered keeps no other from being made
	confirming       // after the unread blocks, so that one reading of the scaling confirms them all
	unread
	agedScaling
)

// next picks the block with the strongest claim, and of those the one read longest ago, so that a line that keeps
// failing still gets round to all. It returns -1 if there is none.
func (d *Driver) next() (best int, urgency instrument.Urgency) {
	d.review()
	var oldest *cell
	now, best, strongest := time.Now(), -1, noClaim
	for i := range d.layout.Blocks {
		b := &d.layout.Blocks[i]
		claim := d.claim(b, now)
		if claim == unread && d.blocks[i].count > 0 {
			claim = unansweredBefore
		}
		if claim > strongest || claim == strongest && best >= 0 && d.first(b).read < oldest.read {
			best, strongest, oldest = i, claim, d.first(b)
		}
	}
	switch {
	case strongest > byAge:
		return best, instrument.Needed
	case best >= 0 && now.Sub(oldest.at) >= routineAge:
		return best, instrument.Routine
	}
	return best, instrument.Idle
}

func (d *Driver) claim(b *Block, now time.Time) int {
	m := d.probe.Image
	if b.Role == Fast || !b.applies(m) {
		return noClaim
	}
	c := d.first(b)
	aged := now.Sub(c.at) >= neededAge
	switch {
	case c.read < m.started:
		return unread
	case b.Role == Label && aged && !c.refused:
		return agedLabel
	case b.Role == Label, b.Role == Optional && c.refused:
		return noClaim
	case b.Role == Scaling && aged:
		return agedScaling
	case b.Role == Scaling && c.read < max(d.unconfirmed, m.rescaled):
		return confirming
	case c.read < m.rescaled:
		return unread
	}
	return byAge
}

// review decodes the slow rows again if a word of theirs, or the scaling that some wait for, has been read anew.
func (d *Driver) review() {
	m := d.probe.Image
	confirmed := d.scalingRead()
	if !m.changed && (d.unconfirmed == 0 || confirmed < d.unconfirmed) || d.starting || d.suspect {
		return
	}
	m.changed, m.watching, d.unconfirmed = false, true, 0
	defer func() { m.watching = false }()
	for i := range d.layout.Slow {
		row := &d.layout.Slow[i]
		s, ok := row.sample(m, d.spec.Link.Unit)
		if s.Slow = true; !ok || m.use.lost || s == d.given[i] {
			continue
		}
		if row.As.Scale != nil && len(row.As.Scale.From) > 0 && !m.use.refused {
			// The scaling must have been the same before the word was read and after.
			if m.use.outdated {
				continue
			}
			if m.use.newest > confirmed {
				d.unconfirmed = max(d.unconfirmed, m.use.newest)
				continue
			}
		}
		d.given[i] = s
		d.post(s)
	}
	d.warn()
}

// scalingRead returns the turn since which every Scaling block has been read.
func (d *Driver) scalingRead() turn {
	oldest := d.probe.now
	for i := range d.layout.Blocks {
		if b := &d.layout.Blocks[i]; b.Role == Scaling {
			oldest = min(oldest, d.first(b).read)
		}
	}
	return oldest
}

// post puts a sample in the outbox, in place of an older one of its point: a scan holds a point once.
func (d *Driver) post(s point.Sample) {
	if i := slices.IndexFunc(d.outbox, func(o point.Sample) bool { return o.Point == s.Point }); i >= 0 {
		d.outbox[i] = s
		return
	}
	d.outbox = append(d.outbox, s)
}

func (d *Driver) warn() {
	amiss := d.contradictedUnit()
	if d.layout.Warn != nil {
		amiss = append(amiss, d.layout.Warn(d.probe.Image)...)
	}
	for _, warning := range amiss {
		if !slices.Contains(d.amiss, warning) {
			d.fresh = append(d.fresh, warning)
		}
	}
	d.amiss = amiss
}

// contradictedUnit warns if the device's `unit` key names one temperature unit and the instrument another.
func (d *Driver) contradictedUnit() []string {
	temperatures := []string{Celsius, Fahrenheit, Kelvin}
	for _, w := range d.watches {
		given := cmp.Or(w.row.As.Scale.Unit, d.spec.Link.Unit)
		if !slices.Contains(temperatures, given) {
			continue
		}
		if own := w.row.As.Scale.Read(d.probe.Image).Unit; own != given && slices.Contains(temperatures, own) {
			return []string{fmt.Sprintf("the instrument says that %s is in %s, but it is logged as %s and nothing is converted; "+
				"check the panel, or remove that unit from the device", w.row.Name, own, given)}
		}
	}
	return nil
}

// Settings implements instrument.Driver.
func (d *Driver) Settings(dst []point.Sample) []point.Sample {
	d.review()
	dst = append(dst, d.outbox...)
	d.outbox = d.outbox[:0]
	return dst
}

// Warnings implements instrument.Driver.
func (d *Driver) Warnings() []string {
	d.review()
	fresh := d.fresh
	d.fresh = nil
	return fresh
}
