// This file deletes chunks that are older than the retention period, and keeps the clock that judges their age.

package storage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
	"looplog/storage/wire"
)

const (
	trustedTimeKey  = "store.trusted_time"
	deleteGroupSize = 32 // chunks in one transaction

	// minPlausibleTime is 2020-01-01. looplog measured nothing before, so an earlier time is from a clock that was
	// reset.
	minPlausibleTime = 1577836800000
)

// trustedClock keeps the time that retention uses. It starts when the store is created and advances only while the
// service runs, so no setting of the wall clock can make a sample old.
type trustedClock struct {
	since   time.Time // for its monotonic reading
	trusted int64
}

func (c *trustedClock) advance(ctx context.Context, db *database) error {
	now := time.Now()
	var trusted int64
	err := db.write(ctx, unsynced, func(t *tx) error {
		stored, err := t.state(trustedTimeKey)
		if err != nil {
			return err
		}
		wall := now.UnixMilli()
		if trusted, err = strconv.ParseInt(stored, 10, 64); err != nil || trusted < minPlausibleTime {
			trusted = wall
		} else {
			trusted += now.Sub(c.since).Milliseconds()
			if wall >= minPlausibleTime {
				trusted = min(trusted, wall)
			}
		}
		return t.setState(trustedTimeKey, strconv.FormatInt(trusted, 10))
	})
	if err == nil {
		c.since = now
		c.trusted = min(trusted, now.UnixMilli())
	}
	return err
}

// protectedData is what retention may not remove.
type protectedData struct {
	periods []period // of batches, and of resends that are waiting
	sent    []int64  // for each stream, how many scans every destination has
}

func (d *protectedData) covers(r chunkRef) bool {
	return r.Next() > d.sent[r.stream] ||
		slices.ContainsFunc(d.periods, func(p period) bool { return r.Start <= p.to && r.End >= p.from })
}

// protectedRevision returns a value that changes whenever an entry or a resend is added.
func (t *tx) protectedRevision() (revision [2]int64, err error) {
	m, err := t.loadManifest()
	if err == nil {
		revision[0] = m.lastEntry
		_, err = t.query("SELECT coalesce(max(id), 0) FROM resends").one(&revision[1])
	}
	return revision, err
}

func (t *tx) loadProtected(destinations []string) (*protectedData, error) {
	m, err := t.loadManifest()
	if err != nil {
		return nil, err
	}
	protected := &protectedData{sent: make([]int64, len(m.streams))}
	for id, counts := range m.streams {
		protected.sent[id] = counts.packed
	}
	for _, name := range destinations {
		pos, err := t.loadPosition(name)
		if err != nil {
			return nil, err
		}
		for id := range protected.sent {
			protected.sent[id] = min(protected.sent[id], pos.streams[id].scans)
		}
		resends, err := t.resends(name)
		if err != nil {
			return nil, err
		}
		for _, r := range resends {
			protected.periods = append(protected.periods, period{r.from, r.to})
		}
	}
	batches := map[string]period{}
	count := int64(0)
	err = t.queryLinks("kind = ? ORDER BY key", linkEntry)(func(l link) error {
		if e := l.entry(); !e.Start.IsZero() {
			from, to := boundsMillis(e.Start, e.End)
			batches[e.Batch] = period{from, to}
		}
		count++
		return nil
	})
	if err != nil {
		return nil, err
	}
	if count < m.lastEntry-m.skippedEntries {
		return nil, errors.New("batch entries are missing, so what the batches need is not known and nothing is removed; " +
			"run `looplog verify`")
	}
	for _, p := range batches {
		protected.periods = append(protected.periods, p)
	}
	return protected, nil
}

// applyRetention removes the chunks that are older than the policy allows and that nothing needs.
func (db *database) applyRetention(ctx context.Context, policy Policy, clock *trustedClock) error {
	if policy.Retention <= 0 {
		return nil
	}
	if err := clock.advance(ctx, db); err != nil {
		return err
	}
	cutoff := clock.trusted - policy.Retention.Milliseconds()
	var protected *protectedData
	var sources []chunk.Source
	var revision [2]int64
	err := db.read(ctx, func(t *tx) (err error) {
		if protected, err = t.loadProtected(policy.Destinations); err != nil {
			return err
		}
		if sources, err = t.sources(); err != nil {
			return err
		}
		revision, err = t.protectedRevision()
		return err
	})
	for id := 0; id < len(sources) && err == nil; id++ {
		var expired []chunkRef
		err = db.read(ctx, func(t *tx) (err error) {
			expired, err = t.findExpired(id, sources[id], cutoff, protected)
			return err
		})
		if err == nil && len(expired) > 0 {
			err = db.deleteExpired(ctx, sources[id], expired, revision)
		}
	}
	if err != nil {
		return err
	}
	return db.vacuum(ctx, true)
}

// findExpired returns the stream's chunks that may be deleted, newest first.
func (t *tx) findExpired(id int, source chunk.Source, cutoff int64, protected *protectedData) (expired []chunkRef, err error) {
	firstRecent := protected.sent[id]
	oldest := int64(minTime)
	if source.Origin != chunk.Imported {
		oldest = minPlausibleTime
	}
	if source.Origin == chunk.Measured {
		// Scans stored after one that has not expired have not expired either, whatever their times.
		_, err = t.query("SELECT first FROM chunks WHERE stream = ? AND +until >= ? AND +since <= ? ORDER BY first LIMIT 1",
			id, cutoff, time.Now().UnixMilli()).one(&firstRecent)
		if err != nil {
			return nil, err
		}
	}
	// A setting holds until its next sample, so the last one before anything that stays must stay too.
	settings := map[string]bool{}
	err = t.queryHeads("stream = ? AND since < ? ORDER BY since DESC", id, cutoff)(func(r chunkRef, h *chunk.Head) error {
		if r.End >= cutoff || r.Start < oldest || r.First >= firstRecent || protected.covers(r) {
			clear(settings)
			return nil
		}
		needed := false
		for _, stat := range h.Stats {
			if stat.Slow && !settings[stat.Point] {
				settings[stat.Point] = true
				needed = true
			}
		}
		if !needed {
			expired = append(expired, r)
		}
		return nil
	})
	return expired, err
}

// deleteExpired deletes chunks in groups, then appends an event. It fails with errStale if protectedRevision changes.
func (db *database) deleteExpired(ctx context.Context, source chunk.Source, expired []chunkRef, revision [2]int64) error {
	slices.Reverse(expired) // oldest first, so that an interruption cannot leave a setting without its successor
	total := chunk.Span{Start: maxTime, End: minTime}
	for _, r := range expired {
		total.Samples += r.Samples
		total.Start = min(total.Start, r.Start)
		total.End = max(total.End, r.End)
	}
	for len(expired) > 0 {
		group := expired[:min(deleteGroupSize, len(expired))]
		expired = expired[len(group):]
		err := db.write(ctx, synced, func(t *tx) error {
			if current, err := t.protectedRevision(); err != nil || current != revision {
				return errors.Join(errStale, err)
			}
			if err := t.deleteAndRecord(source, group); err != nil || len(expired) > 0 {
				return err
			}
			return t.appendEvents(point.Event{
				Time:    time.Now(),
				Kind:    point.EventRetention,
				Device:  source.Device,
				From:    chunk.Time(total.Start),
				To:      chunk.Time(total.End),
				Message: fmt.Sprintf("retention removed %d samples", total.Samples),
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// deleteAndRecord deletes chunks of one stream, and appends a link that lists them.
func (t *tx) deleteAndRecord(source chunk.Source, refs []chunkRef) error {
	l := link{
		kind:   linkRetention,
		key:    int64(refs[0].stream),
		time:   time.Now().UnixMilli(),
		device: source.Device,
		since:  maxTime,
		until:  minTime,
	}
	for _, r := range refs {
		var before chunk.Hash
		if c, err := t.readChunk(r); err == nil {
			before = c.Before
		} else if !isCorrupt(err) {
			return err
		}
		if err := t.deleteChunk(r); err != nil {
			return err
		}
		if err := t.markDayChanged(r.stream, r.day()); err != nil {
			return err
		}
		l.since, l.until = min(l.since, r.Start), max(l.until, r.End)
		l.body = append(wire.AppendInts(l.body, r.First, r.Scans, r.Samples), before[:]...)
	}
	return t.appendLink(l)
}

// deletedChunk is what remains of a chunk that retention removed.
type deletedChunk struct {
	chunk.Span
	before chunk.Hash // lets Verify check the earlier scans that remain; zero if the chunk was damaged
}

// deletedChunks returns the chunks that a link of kind linkRetention accounts for.
func (l link) deletedChunks() (chunks []deletedChunk) {
	for in := wire.NewReader(l.body); in.More(); {
		r := deletedChunk{Span: chunk.Span{First: in.Int(), Scans: in.Int(), Samples: in.Int(), Start: l.since, End: l.until}}
		in.Fill(r.before[:])
		chunks = append(chunks, r)
	}
	return chunks
}
