// This file holds Finding, and the log of the damage that reads have skipped.

package storage

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
)

const (
	damagedPrefix     = "looplog-damaged-"
	salvagedPrefix    = "looplog-salvaged-"
	maxDamageFindings = 1000
)

// The problems that more than one reader can find.
const (
	problemChunk   = "samples are altered or damaged"
	problemIndex   = "the list of its chunks is damaged, so some samples cannot be read"
	problemCatalog = "the list of its points is altered or damaged"
	problemSummary = "the summary for long trends does not match the samples"
)

// Finding is something altered, removed or damaged. What is not known of it is zero.
type Finding struct {
	Device  string    `json:"device,omitempty"`
	From    time.Time `json:"from,omitzero"`
	To      time.Time `json:"to,omitzero"`
	Problem string    `json:"problem"`
}

// periodFinding returns a finding about a period. Pass minTime for an end that is not known.
func periodFinding(device string, from, to int64, problem string) Finding {
	f := Finding{Device: device, Problem: problem}
	if to != minTime && from > to { // the clock was set back
		from, to = to, from
	}
	if from != minTime {
		f.From = chunk.Time(from)
	}
	if to != minTime {
		f.To = chunk.Time(to)
	}
	return f
}

// missingScans describes lost scans by the times on either side of them.
func missingScans(device string, scans, from, to int64) Finding {
	return periodFinding(device, from, to, fmt.Sprintf("scans are missing: %d removed or damaged", scans))
}

// Text returns the finding as one line, with its times in zone.
func (f Finding) Text(zone *time.Location) string {
	var parts []string
	if f.Device != "" {
		parts = append(parts, f.Device)
	}
	switch from, to := f.From.In(zone).Format(point.TimeLayout), f.To.In(zone).Format(point.TimeLayout); {
	case f.From.IsZero() && f.To.IsZero():
	case f.From.IsZero():
		parts = append(parts, "up to "+to)
	case f.To.IsZero():
		parts = append(parts, "from "+from)
	case from == to:
		parts = append(parts, "at "+from)
	default:
		parts = append(parts, from+" to "+to)
	}
	return strings.TrimPrefix(strings.Join(parts, ", ")+": "+f.Problem, ": ")
}

func (f Finding) event() point.Event {
	return point.Event{Time: time.Now(), Kind: point.EventStoreDamaged, Device: f.Device, From: f.From, To: f.To, Message: f.Problem}
}

// damageLog holds the damage that reads have found, once each.
type damageLog struct {
	mu       sync.Mutex
	findings []Finding
	recorded int // how many of them are events already
}

func (d *damageLog) add(f Finding) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.findings) < maxDamageFindings && !slices.Contains(d.findings, f) {
		d.findings = append(d.findings, f)
	}
}

// unrecorded returns the findings added since its last call.
func (d *damageLog) unrecorded() []Finding {
	d.mu.Lock()
	defer d.mu.Unlock()
	fresh := d.findings[d.recorded:]
	d.recorded = len(d.findings)
	return slices.Clone(fresh)
}

// Damage returns what reads of this Store have had to skip, so that a command can say that its result has gaps.
func (s *Store) Damage() []Finding {
	s.damage.mu.Lock()
	defer s.damage.mu.Unlock()
	return slices.Clone(s.damage.findings)
}

// skipCorrupt adds f to the damage log and returns nil if err is corruption. It returns any other error.
func (db *database) skipCorrupt(err error, f Finding) error {
	if !isCorrupt(err) {
		return err
	}
	db.store.damage.add(f)
	return nil
}

func (db *database) skipCorruptChunk(err error, source chunk.Source, r chunkRef) error {
	f := Finding{Device: source.Device, From: chunk.Time(r.Start), To: chunk.Time(r.End), Problem: problemChunk}
	return db.skipCorrupt(err, f)
}

// reportDamage logs damage and queues its event.
func (s *Store) reportDamage(f Finding) {
	s.options.Log.Error().Msg("the store is damaged: " + f.Text(time.UTC))
	s.Writer().Event(f.event())
}
