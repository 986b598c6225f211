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
	trustedTimeKey = "store.trusted_time"
	retireGroup    = 32 // chunks in one transaction

	// implausible is 2020-01-01. looplog measured nothing before, so an earlier time came from a clock that had been reset.
	implausible = 1577836800000
)

// trustedClock keeps the time that retention goes by. That starts when the store is made and advances only
// by the time that the service is seen to run, so no setting of the wall clock can make a sample old.
type trustedClock struct {
	since   time.Time // for its monotonic reading
	trusted int64
}

func (c *trustedClock) advance(ctx context.Context, db *database) error {
	now := time.Now()
	var trusted int64
	err := db.write(ctx, lazy, func(t *tx) error {
		stored, err := t.state(trustedTimeKey)
		if err != nil {
			return err
		}
		wall := now.UnixMilli()
		if trusted, err = strconv.ParseInt(stored, 10, 64); err != nil || trusted < implausible {
			trusted = wall
		} else if trusted += now.Sub(c.since).Milliseconds(); wall >= implausible {
			trusted = min(trusted, wall)
		}
		return t.setState(trustedTimeKey, strconv.FormatInt(trusted, 10))
	})
	if err == nil {
		c.since, c.trusted = now, min(trusted, now.UnixMilli())
	}
	return err
}

// spared is what retention may not remove.
type spared struct {
	periods []period // of batches, and of resends that are waiting
	sent    []int64  // for each stream, how many scans every destination has
}

func (s *spared) covers(r ref) bool {
	return r.Next() > s.sent[r.stream] || slices.ContainsFunc(s.periods, func(p period) bool { return r.Start <= p.to && r.End >= p.from })
}

// revision changes whenever there is something new to spare.
func (t *tx) revision() (revision [2]int64, err error) {
	p, err := t.tip()
	if err == nil {
		revision[0] = p.entries
		_, err = t.query("SELECT coalesce(max(id), 0) FROM resends").one(&revision[1])
	}
	return revision, err
}

func (t *tx) spared(destinations []string) (*spared, error) {
	p, err := t.tip()
	if err != nil {
		return nil, err
	}
	s := &spared{sent: make([]int64, len(p.streams))}
	for id, progress := range p.streams {
		s.sent[id] = progress.packed
	}
	for _, name := range destinations {
		at, err := t.position(name)
		if err != nil {
			return nil, err
		}
		for id := range s.sent {
			s.sent[id] = min(s.sent[id], at.streams[id].scans)
		}
		resends, err := t.resends(name)
		if err != nil {
			return nil, err
		}
		for _, r := range resends {
			s.periods = append(s.periods, period{r.from, r.to})
		}
	}
	batches, count := map[string]period{}, int64(0)
	err = t.links("kind = ? ORDER BY key", linkEntry)(func(l link) error {
		if e := l.entry(); !e.Start.IsZero() {
			from, to := bounds(e.Start, e.End)
			batches[e.Batch] = period{from, to}
		}
		count++
		return nil
	})
	if err != nil {
		return nil, err
	}
	if count < p.entries-p.skipped {
		return nil, errors.New("batch entries are missing, so what the batches need is not known and nothing is removed; run `looplog verify`")
	}
	for _, p := range batches {
		s.periods = append(s.periods, p)
	}
	return s, nil
}

// retain removes the chunks that are older than the policy allows and that nothing needs.
func (db *database) retain(ctx context.Context, policy Policy, clock *trustedClock) error {
	if policy.Retention <= 0 {
		return nil
	}
	if err := clock.advance(ctx, db); err != nil {
		return err
	}
	cutoff := clock.trusted - policy.Retention.Milliseconds()
	var keep *spared
	var sources []chunk.Source
	var revision [2]int64
	err := db.read(ctx, func(t *tx) (err error) {
		if keep, err = t.spared(policy.Destinations); err != nil {
			return err
		}
		if sources, err = t.sources(); err != nil {
			return err
		}
		revision, err = t.revision()
		return err
	})
	for id := 0; id < len(sources) && err == nil; id++ {
		var doomed []ref
		err = db.read(ctx, func(t *tx) (err error) {
			doomed, err = t.expired(id, sources[id], cutoff, keep)
			return err
		})
		if err == nil && len(doomed) > 0 {
			err = db.retire(ctx, sources[id], doomed, revision)
		}
	}
	if err != nil {
		return err
	}
	return db.vacuum(ctx, true)
}

// expired returns the stream's chunks that may go, newest first.
func (t *tx) expired(id int, source chunk.Source, cutoff int64, keep *spared) (doomed []ref, err error) {
	young, oldest := keep.sent[id], int64(earliest)
	if source.Origin != chunk.Imported {
		oldest = implausible
	}
	if source.Origin == chunk.Measured {
		// What was measured after a scan that is still young is young too, whatever the clock said.
		_, err = t.query("SELECT first FROM chunks WHERE stream = ? AND +until >= ? AND +since <= ? ORDER BY first LIMIT 1",
			id, cutoff, time.Now().UnixMilli()).one(&young)
		if err != nil {
			return nil, err
		}
	}
	// A setting holds until its next sample, so the last one before anything that stays must stay too.
	settings := map[string]bool{}
	err = t.heads("stream = ? AND since < ? ORDER BY since DESC", id, cutoff)(func(r ref, h *chunk.Head) error {
		if r.End >= cutoff || r.Start < oldest || r.First >= young || keep.covers(r) {
			clear(settings)
			return nil
		}
		needed := false
		for _, stat := range h.Stats {
			if stat.Slow && !settings[stat.Point] {
				settings[stat.Point], needed = true, true
			}
		}
		if !needed {
			doomed = append(doomed, r)
		}
		return nil
	})
	return doomed, err
}

// retire deletes chunks, and says so in the chain in the same transaction.
func (db *database) retire(ctx context.Context, source chunk.Source, doomed []ref, revision [2]int64) error {
	slices.Reverse(doomed) // oldest first, so that an interruption leaves no setting to outlive the one that followed it
	total := chunk.Span{Start: latest, End: earliest}
	for _, r := range doomed {
		total.Samples, total.Start, total.End = total.Samples+r.Samples, min(total.Start, r.Start), max(total.End, r.End)
	}
	for len(doomed) > 0 {
		group := doomed[:min(retireGroup, len(doomed))]
		doomed = doomed[len(group):]
		err := db.write(ctx, synced, func(t *tx) error {
			if now, err := t.revision(); err != nil || now != revision {
				return errors.Join(errStale, err)
			}
			if err := t.retireChunks(source, group); err != nil || len(doomed) > 0 {
				return err
			}
			return t.appendEvents(point.Event{Time: time.Now(), Kind: point.EventRetention, Device: source.Device, From: chunk.Time(total.Start),
				To: chunk.Time(total.End), Message: fmt.Sprintf("retention removed %d samples", total.Samples)})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) retireChunks(source chunk.Source, refs []ref) error {
	l := link{kind: linkRetention, key: int64(refs[0].stream), time: time.Now().UnixMilli(), device: source.Device, since: latest, until: earliest}
	for _, r := range refs {
		var before chunk.Hash
		if c, err := t.body(r); err == nil {
			before = c.Before
		} else if !isDamage(err) {
			return err
		}
		if err := t.deleteChunk(r); err != nil {
			return err
		}
		if err := t.touchDay(r.stream, r.day()); err != nil {
			return err
		}
		l.since, l.until = min(l.since, r.Start), max(l.until, r.End)
		l.body = append(wire.AppendInts(l.body, r.First, r.Scans, r.Samples), before[:]...)
	}
	return t.link(l)
}

// retiredChunk is what remains of a chunk that retention removed.
type retiredChunk struct {
	chunk.Span
	before chunk.Hash // vouches for the scans before it, which may stay; zero if it was damaged
}

// retired returns the chunks that a link of kind linkRetention accounts for.
func (l link) retired() (chunks []retiredChunk) {
	for in := wire.NewReader(l.body); in.More(); {
		r := retiredChunk{Span: chunk.Span{First: in.Int(), Scans: in.Int(), Samples: in.Int(), Start: l.since, End: l.until}}
		in.Fill(r.before[:])
		chunks = append(chunks, r)
	}
	return chunks
}
