package table

import (
	"context"
	"slices"
	"time"

	"looplog/storage/point"
)

// Scan implements instrument.Driver. A doubted value is returned only if the scaling read after it is the same as the
// one read before it. If it is not, nobody knows which of the two the value had, and the values are read again.
func (d *Driver) Scan(ctx context.Context, dst []point.Sample) ([]point.Sample, error) {
	if err := d.spec.Source.Begin(ctx); err != nil {
		return dst, err
	}
	gap := time.Since(d.lastScan)
	if d.lastScan.IsZero() {
		gap = 0
	}
	d.lastScan = time.Now()
	for attempt := 1; ; attempt++ {
		d.silent = false
		if err := d.readValues(ctx); err != nil {
			return dst, err
		}
		if d.layout.Running != nil {
			was := d.running
			d.running = d.layout.Running(d.probe.Image)
			d.reread = d.reread || d.running && !was
		}
		samples := d.decode(dst)
		if err := d.confirm(ctx, gap); err != nil {
			return dst, err
		}
		if d.scaledAt == d.probe.rescaled {
			return d.accept(dst, samples), nil
		}
		if attempt == attempts {
			return d.withoutScaled(samples, len(dst)), nil
		}
	}
}

// readValues reads the fast blocks, and checks the model again if anything hints at another instrument.
func (d *Driver) readValues(ctx context.Context) error {
	if d.scaledAt != d.probe.rescaled {
		d.suspect = true
		d.distrust()
	}
	answering, err := d.readFast(ctx)
	d.noteOpenings()
	if err != nil || !d.suspect && d.variant != Undecided || !answering { // a device that refuses all values may refuse its name too
		return err
	}
	defer d.insist(d.insist(true))
	if err := d.resume(ctx); err != nil {
		return err
	}
	before, variant := d.probe.now, d.variant
	if err := d.recognize(ctx); err != nil || d.variant == variant {
		return err
	}
	if err := d.readEssentials(ctx, before); err != nil {
		return err
	}
	_, err = d.readFast(ctx)
	return err
}

// noteOpenings doubts the model and the scaling once the port has been opened anew: it may lead somewhere else.
func (d *Driver) noteOpenings() {
	if n := d.spec.Link.Conn.Line.Openings(); n != d.openings {
		d.openings, d.suspect, d.reread = n, true, true
	}
}

// readFast reports whether the instrument gave any words. Once it has answered, a silence costs only the blocks
// that are left: they are not waited for, and their points are no_response.
func (d *Driver) readFast(ctx context.Context) (answering bool, err error) {
	m, lead := d.probe.Image, true
	for i := range d.layout.Blocks {
		b, state := &d.layout.Blocks[i], &d.blocks[i]
		if b.Role != Fast || !b.applies(m) || d.skips(b) {
			continue
		}
		c := d.first(b)
		if !lead && (d.silent || state.Resting()) {
			m.store(b, nil, unanswered)
			continue
		}
		was, answered := c.refused, c.read != 0 && c.code != unanswered
		before := d.insist(state.count > 0)
		_, err := d.probe.read(ctx, b)
		d.insist(before)
		if err != nil && (lead || ctx.Err() != nil) {
			return false, err
		}
		lead = false
		if state.Note(err); err != nil {
			d.silent = true
			m.store(b, nil, unanswered)
			continue
		}
		d.suspect = d.suspect || answered && c.refused != was
		answering = answering || !c.refused
	}
	d.follow()
	return answering, nil
}

// resume prepares the line again if the scan has met a silence.
func (d *Driver) resume(ctx context.Context) error {
	if !d.silent {
		return nil
	}
	return d.spec.Source.Begin(ctx)
}

func (d *Driver) skips(b *Block) bool {
	if b.Quiet == nil {
		return false
	}
	c := d.first(b)
	return c.read >= d.probe.started && !c.refused && time.Since(c.at) < routineAge && b.Quiet(d.probe.Image) && !d.spare()
}

// follow makes blocks unread when a word that they follow has changed.
func (d *Driver) follow() {
	for i := range d.layout.Blocks {
		b := &d.layout.Blocks[i]
		if b.Follows == nil {
			continue
		}
		var words []int
		for _, a := range b.Follows {
			words = append(words, d.probe.Last(a))
		}
		if last := d.blocks[i].followed; last != nil && !slices.Equal(last, words) {
			d.probe.forget(b)
		}
		d.blocks[i].followed = words
	}
}

// decode appends the fast rows' samples, and notes those of the watched rows.
func (d *Driver) decode(dst []point.Sample) []point.Sample {
	dst = slices.Grow(dst, len(d.layout.Fast))
	watches := d.watches
	for i := range d.layout.Fast {
		row := &d.layout.Fast[i]
		s, ok := row.sample(d.probe.Image, d.spec.Link.Unit)
		if ok {
			dst = append(dst, s)
		} else {
			s = point.Sample{}
		}
		if row.Watch != Unwatched {
			watches[0].value, watches[0].setting = s.Value, row.As.Scale.Read(d.probe.Image)
			watches = watches[1:]
		}
	}
	return dst
}

// confirm reads the scaling blocks that are in doubt or too old. gap is the time since the last scan.
func (d *Driver) confirm(ctx context.Context, gap time.Duration) error {
	defer d.insist(d.insist(true))
	for i := range d.layout.Blocks {
		b := &d.layout.Blocks[i]
		if b.Role < Scaling || !d.doubts(b, d.blocks[i].watches, gap) {
			continue
		}
		if err := d.resume(ctx); err != nil {
			return err
		}
		if _, err := d.probe.read(ctx, b); err != nil {
			return err
		}
	}
	d.reread = d.silent
	return nil
}

func (d *Driver) doubts(b *Block, watches []*watch, gap time.Duration) bool {
	level := sure
	for _, w := range watches {
		if b.Role != Label || w.last.Kind() != point.KindNone {
			level = max(level, w.judge(w.value, w.row, w.setting))
		}
	}
	if level == jumped || b.Role == Label {
		return level == jumped
	}
	c := d.first(b)
	if age := time.Since(c.at); d.reread || age+gap >= scalingAge || c.refused && age >= refusedAge {
		return true
	}
	return (level == blind || gap >= longGap) && !d.silent && d.spare()
}

// accept ends a scan whose scaling is sure.
func (d *Driver) accept(dst, samples []point.Sample) []point.Sample {
	if d.layout.Settle != nil && d.layout.Settle(d.probe.Image) {
		d.probe.changed = true
		samples = d.decode(dst)
	}
	for i := range d.watches {
		w := &d.watches[i]
		w.accept(w.value, w.row, w.setting)
	}
	return samples
}

// withoutScaled makes invalid the samples, from the given one on, that depend on a scaling that will not hold still.
func (d *Driver) withoutScaled(samples []point.Sample, from int) []point.Sample {
	rest := samples[from:]
	for _, row := range d.layout.Fast {
		if len(rest) == 0 || rest[0].Point != row.Name {
			continue
		}
		if row.As.Scale != nil && rest[0].Quality == point.Good {
			rest[0].Value, rest[0].Quality = point.Value{}, point.Invalid
		}
		rest = rest[1:]
	}
	return samples
}
