// This file holds Driver.Scan, which reads the fast points and confirms their scaling.

package table

import (
	"context"
	"slices"
	"time"

	"looplog/storage/point"
)

// Scan implements instrument.Driver. A value that jumped is returned only if the scaling read after it equals the one
// read before it. Otherwise the value could have either scaling, so the values are read again.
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
		d.missedReply = false
		if err := d.readValues(ctx); err != nil {
			return dst, err
		}
		if d.layout.Running != nil {
			wasRunning := d.running
			d.running = d.layout.Running(d.probe.Image)
			d.scalingStale = d.scalingStale || d.running && !wasRunning
		}
		samples := d.decodeFast(dst)
		if err := d.confirmScaling(ctx, gap); err != nil {
			return dst, err
		}
		if d.handledRescaleSeq == d.probe.rescaleSeq {
			return d.finishScan(dst, samples), nil
		}
		if attempt == maxScanAttempts {
			return d.invalidateScaled(samples, len(dst)), nil
		}
	}
}

// readValues reads the fast blocks, and checks the model again if anything suggests a different instrument.
func (d *Driver) readValues(ctx context.Context) error {
	if d.handledRescaleSeq != d.probe.rescaleSeq {
		d.modelStale = true
		d.resetJumpDetectors()
	}
	gotWords, err := d.readFast(ctx)
	d.checkReopened()
	// A device that refuses all values may refuse its name too, so the model check waits for some words.
	if err != nil || !d.modelStale && d.variant != Undecided || !gotWords {
		return err
	}
	defer d.setInsist(d.setInsist(true))
	if err := d.beginAgain(ctx); err != nil {
		return err
	}
	seqBefore := d.probe.seq
	variant := d.variant
	if err := d.recognize(ctx); err != nil || d.variant == variant {
		return err
	}
	if err := d.readModesAndScaling(ctx, seqBefore); err != nil {
		return err
	}
	_, err = d.readFast(ctx)
	return err
}

// checkReopened marks the model and the scaling stale if the port has been reopened: it may lead to another instrument.
func (d *Driver) checkReopened() {
	if n := d.spec.Link.Conn.Line.Openings(); n != d.openings {
		d.openings = n
		d.modelStale = true
		d.scalingStale = true
	}
}

// readFast reads the fast blocks, and reports whether the instrument gave any words. Only the first request can fail
// the scan. After a later one gets no reply, the remaining blocks are skipped and their points are no_response.
func (d *Driver) readFast(ctx context.Context) (gotWords bool, err error) {
	m := d.probe.Image
	isFirst := true
	for i := range d.layout.Blocks {
		b, state := &d.layout.Blocks[i], &d.blockStates[i]
		if b.Role != Fast || !b.applies(m) || d.canSkip(b) {
			continue
		}
		c := d.firstCell(b)
		if !isFirst && (d.missedReply || state.Resting()) {
			m.store(b, nil, noResponseCode)
			continue
		}
		wasRefused := c.refused
		wasAnswered := c.readSeq != 0 && c.refusalCode != noResponseCode
		wasInsisting := d.setInsist(state.failures > 0)
		_, err := d.probe.read(ctx, b)
		d.setInsist(wasInsisting)
		if err != nil && (isFirst || ctx.Err() != nil) {
			return false, err
		}
		isFirst = false
		state.Note(err)
		if err != nil {
			d.missedReply = true
			m.store(b, nil, noResponseCode)
			continue
		}
		d.modelStale = d.modelStale || wasAnswered && c.refused != wasRefused
		gotWords = gotWords || !c.refused
	}
	d.markFollowersUnread()
	return gotWords, nil
}

// beginAgain prepares the line again if the scan has missed a reply.
func (d *Driver) beginAgain(ctx context.Context) error {
	if !d.missedReply {
		return nil
	}
	return d.spec.Source.Begin(ctx)
}

// canSkip reports whether the bus is busy, and the block was read recently and is Quiet.
func (d *Driver) canSkip(b *Block) bool {
	if b.Quiet == nil {
		return false
	}
	c := d.firstCell(b)
	return c.readSeq >= d.probe.startSeq && !c.refused && time.Since(c.readAt) < slowRefreshAge &&
		b.Quiet(d.probe.Image) && !d.busHasTime()
}

// markFollowersUnread marks a block unread when a word that it Follows has changed.
func (d *Driver) markFollowersUnread() {
	for i := range d.layout.Blocks {
		b := &d.layout.Blocks[i]
		if b.Follows == nil {
			continue
		}
		var words []int
		for _, a := range b.Follows {
			words = append(words, d.probe.Last(a))
		}
		if last := d.blockStates[i].followedWords; last != nil && !slices.Equal(last, words) {
			d.probe.markUnread(b)
		}
		d.blockStates[i].followedWords = words
	}
}

// decodeFast appends the fast rows' samples, and notes the value and setting of each watched row.
func (d *Driver) decodeFast(dst []point.Sample) []point.Sample {
	dst = slices.Grow(dst, len(d.layout.Fast))
	watched := d.watched
	for i := range d.layout.Fast {
		row := &d.layout.Fast[i]
		s, ok := row.sample(d.probe.Image, d.spec.Link.Unit)
		if ok {
			dst = append(dst, s)
		} else {
			s = point.Sample{}
		}
		if row.Watch != Unwatched {
			watched[0].value = s.Value
			watched[0].setting = row.As.Scale.Read(d.probe.Image)
			watched = watched[1:]
		}
	}
	return dst
}

// confirmScaling reads the Scaling and Label blocks that need a recheck. gap is the time since the last scan.
func (d *Driver) confirmScaling(ctx context.Context, gap time.Duration) error {
	defer d.setInsist(d.setInsist(true))
	for i := range d.layout.Blocks {
		b := &d.layout.Blocks[i]
		if b.Role < Scaling || !d.needsRecheck(b, d.blockStates[i].watched, gap) {
			continue
		}
		if err := d.beginAgain(ctx); err != nil {
			return err
		}
		if _, err := d.probe.read(ctx, b); err != nil {
			return err
		}
	}
	d.scalingStale = d.missedReply
	return nil
}

// needsRecheck reports whether a Scaling or Label block must be read before the values of this scan are returned.
func (d *Driver) needsRecheck(b *Block, watched []*watchedRow, gap time.Duration) bool {
	level := noRecheck
	for _, w := range watched {
		if b.Role != Label || w.last.Kind() != point.KindNone {
			level = max(level, w.recheckFor(w.value, w.row, w.setting))
		}
	}
	if level == recheckNow || b.Role == Label {
		return level == recheckNow
	}
	c := d.firstCell(b)
	if age := time.Since(c.readAt); d.scalingStale || age+gap >= maxScalingAge || c.refused && age >= refusedRetryAge {
		return true
	}
	return (level == recheckIfSpare || gap >= longScanGap) && !d.missedReply && d.busHasTime()
}

// finishScan ends a scan whose scaling is confirmed, and records its values in the jump detectors.
func (d *Driver) finishScan(dst, samples []point.Sample) []point.Sample {
	if d.layout.Settle != nil && d.layout.Settle(d.probe.Image) {
		d.probe.slowChanged = true
		samples = d.decodeFast(dst)
	}
	for i := range d.watched {
		w := &d.watched[i]
		w.record(w.value, w.row, w.setting)
	}
	return samples
}

// invalidateScaled makes the scaled samples in samples[from:] invalid. It is for a scaling that keeps changing.
func (d *Driver) invalidateScaled(samples []point.Sample, from int) []point.Sample {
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
