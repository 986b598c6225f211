// This file holds the Driver's work between scans: it picks the next slow block to read, and queues the slow points
// that have changed and the new warnings.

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

// slowState is a driver's state for its slow points and warnings.
type slowState struct {
	lastQueued     []point.Sample // for each slow row, the sample last added to pendingSamples
	pendingSamples []point.Sample // not yet returned by Settings
	// unconfirmedSeq is the request of the newest word that is held back until the scaling has been read after it.
	unconfirmedSeq  requestSeq
	activeWarnings  []string // those that hold at present
	pendingWarnings []string // not yet returned by Warnings
}

// Due implements instrument.Driver.
func (d *Driver) Due() (instrument.Urgency, instrument.Cost) {
	i, urgency := d.nextBlock()
	if urgency == instrument.Idle {
		return urgency, instrument.Cost{}
	}
	return urgency, d.spec.Source.Cost(&d.layout.Blocks[i])
}

// Step implements instrument.Driver.
func (d *Driver) Step(ctx context.Context) error {
	i, _ := d.nextBlock()
	if i < 0 {
		return nil
	}
	if err := d.spec.Source.Begin(ctx); err != nil {
		return err
	}
	b := &d.layout.Blocks[i]
	differs, err := d.probe.read(ctx, b)
	d.blockStates[i].Note(err)
	d.checkReopened()
	d.modelStale = d.modelStale || differs && b.Role == Name
	return err
}

// The priorities with which a block is read next, lowest first.
const (
	priorityNone = iota
	priorityRoutine
	priorityOldLabel
	priorityUnanswered // below the other unread blocks, so that one that is never answered starves none
	priorityConfirm    // below the unread blocks, so that one reading of the scaling confirms them all
	priorityUnread
	priorityOldScaling
)

// nextBlock returns the index of the block with the highest priority, or -1 if there is none. Ties go to the block read
// longest ago, so that a line that keeps failing still reaches them all.
func (d *Driver) nextBlock() (best int, urgency instrument.Urgency) {
	d.decodeSlow()
	var oldest *cell
	now := time.Now()
	best = -1
	highest := priorityNone
	for i := range d.layout.Blocks {
		b := &d.layout.Blocks[i]
		priority := d.priority(b, now)
		if priority == priorityUnread && d.blockStates[i].failures > 0 {
			priority = priorityUnanswered
		}
		if priority > highest || priority == highest && best >= 0 && d.firstCell(b).readSeq < oldest.readSeq {
			best = i
			highest = priority
			oldest = d.firstCell(b)
		}
	}
	switch {
	case highest > priorityRoutine:
		return best, instrument.Needed
	case best >= 0 && now.Sub(oldest.readAt) >= slowRefreshAge:
		return best, instrument.Routine
	}
	return best, instrument.Idle
}

// priority returns a block's priority for the next Step.
func (d *Driver) priority(b *Block, now time.Time) int {
	m := d.probe.Image
	if b.Role == Fast || !b.applies(m) {
		return priorityNone
	}
	c := d.firstCell(b)
	isOld := now.Sub(c.readAt) >= scalingRefreshAge
	switch {
	case c.readSeq < m.startSeq:
		return priorityUnread
	case b.Role == Label && isOld && !c.refused:
		return priorityOldLabel
	case b.Role == Label, b.Role == Optional && c.refused:
		return priorityNone
	case b.Role == Scaling && isOld:
		return priorityOldScaling
	case b.Role == Scaling && c.readSeq < max(d.unconfirmedSeq, m.rescaleSeq):
		return priorityConfirm
	case c.readSeq < m.rescaleSeq:
		return priorityUnread
	}
	return priorityRoutine
}

// decodeSlow decodes the slow rows and queues those that changed. It does nothing unless one of their words has
// changed, or the scaling that some are waiting for has been read.
func (d *Driver) decodeSlow() {
	m := d.probe.Image
	confirmedSeq := d.oldestScalingSeq()
	if !m.slowChanged && (d.unconfirmedSeq == 0 || confirmedSeq < d.unconfirmedSeq) || d.starting || d.modelStale {
		return
	}
	m.slowChanged = false
	m.decodingSlow = true
	d.unconfirmedSeq = 0
	defer func() { m.decodingSlow = false }()
	for i := range d.layout.Slow {
		row := &d.layout.Slow[i]
		s, ok := row.sample(m, d.spec.Link.Unit)
		s.Slow = true
		if !ok || m.used.noResponse || s == d.lastQueued[i] {
			continue
		}
		if row.As.Scale != nil && len(row.As.Scale.From) > 0 && !m.used.refused {
			// The scaling must have been the same before the word was read and after.
			if m.used.beforeRescale {
				continue
			}
			if m.used.newestSeq > confirmedSeq {
				d.unconfirmedSeq = max(d.unconfirmedSeq, m.used.newestSeq)
				continue
			}
		}
		d.lastQueued[i] = s
		d.enqueue(s)
	}
	d.updateWarnings()
}

// oldestScalingSeq returns the request since which every Scaling block has been read.
func (d *Driver) oldestScalingSeq() requestSeq {
	oldest := d.probe.seq
	for i := range d.layout.Blocks {
		if b := &d.layout.Blocks[i]; b.Role == Scaling {
			oldest = min(oldest, d.firstCell(b).readSeq)
		}
	}
	return oldest
}

// enqueue adds a pending sample. It replaces an older one of the same point, since a scan holds a point only once.
func (d *Driver) enqueue(s point.Sample) {
	if i := slices.IndexFunc(d.pendingSamples, func(o point.Sample) bool { return o.Point == s.Point }); i >= 0 {
		d.pendingSamples[i] = s
		return
	}
	d.pendingSamples = append(d.pendingSamples, s)
}

// updateWarnings queues each warning that holds now and did not before.
func (d *Driver) updateWarnings() {
	active := d.unitMismatchWarnings()
	if d.layout.Warn != nil {
		active = append(active, d.layout.Warn(d.probe.Image)...)
	}
	for _, warning := range active {
		if !slices.Contains(d.activeWarnings, warning) {
			d.pendingWarnings = append(d.pendingWarnings, warning)
		}
	}
	d.activeWarnings = active
}

// unitMismatchWarnings warns if the configuration names one temperature unit and the instrument another.
func (d *Driver) unitMismatchWarnings() []string {
	temperatures := []string{Celsius, Fahrenheit, Kelvin}
	for _, w := range d.watched {
		configured := cmp.Or(w.row.As.Scale.Unit, d.spec.Link.Unit)
		if !slices.Contains(temperatures, configured) {
			continue
		}
		reported := w.row.As.Scale.Read(d.probe.Image).Unit
		if reported != configured && slices.Contains(temperatures, reported) {
			return []string{fmt.Sprintf("the instrument says that %s is in %s, but it is logged as %s and nothing is converted; "+
				"check the panel, or remove that unit from the device", w.row.Name, reported, configured)}
		}
	}
	return nil
}

// Settings implements instrument.Driver.
func (d *Driver) Settings(dst []point.Sample) []point.Sample {
	d.decodeSlow()
	dst = append(dst, d.pendingSamples...)
	d.pendingSamples = d.pendingSamples[:0]
	return dst
}

// Warnings implements instrument.Driver.
func (d *Driver) Warnings() []string {
	d.decodeSlow()
	pending := d.pendingWarnings
	d.pendingWarnings = nil
	return pending
}
