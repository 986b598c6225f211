package storage

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

const problemSeal = "samples differ from those that were sealed into the chain"

// streamCheck walks one stream's scans in the order of their numbers.
type streamCheck struct {
	*verifier
	id      int
	marks   []mark       // not reached yet
	retired []chunk.Span // by retention, and not reached yet

	source   chunk.Source
	progress progress
	stored   *stream // nil if its record is damaged
	columns  map[chunk.Column]int

	next    int64      // the number of the scan that should come now
	last    int64      // the time of the one before
	hash    chunk.Hash // after that one, if chained
	chained bool
	proven  int64 // the time up to which the hashes have matched
	days    map[int64]*dayTally
}

// dayTally is what the walk found of one day.
type dayTally struct {
	chunks []ref
	unfit  bool // some were damaged or passed over, so there is nothing to hold the summaries against
}

func (c *streamCheck) report(from, to int64, problem string) {
	c.find(between(c.source.Device, from, to, problem))
}

func (c *streamCheck) run(recent []journalScan) error {
	if err := c.begin(); err != nil {
		return err
	}
	if _, chosen := c.Only.filter(c.source.Device); !chosen {
		return nil
	}
	end, until := c.progress.packed, c.progress.latest
	if n := len(c.marks) - 1; n >= 0 && c.marks[n].scans >= end {
		end, until = c.marks[n].scans, max(until, c.marks[n].latest)
	}
	from := int64(0)
	err := resume(&from, end, func() error {
		var r ref
		var head []byte
		return c.query("SELECT "+refColumns+", head FROM chunks WHERE stream = ? AND first >= ? ORDER BY first", c.id, from).each(func() error {
			if r.First >= end && c.source.Origin != chunk.Measured { // of an import that has not finished
				return nil
			}
			err := c.checkChunk(r, head, end)
			from = max(from, c.next)
			return err
		}, append(r.fields(), &head)...)
	})
	if err != nil {
		return err
	}
	if len(recent) > 0 {
		until = recent[0].Time
	}
	if c.skipTo(end, until); c.chained && c.stored != nil && c.stored.hash != c.hash {
		c.report(c.proven, c.last, problemChunk)
	}
	for _, e := range recent {
		if e.number < c.next || e.number >= c.progress.stored {
			c.report(e.Time, e.Time, "a scan was added out of turn")
			continue
		}
		c.skipTo(e.number, e.Time)
		c.next, c.last = c.next+1, e.Time
		c.audit.Samples += int64(len(e.Layout.Columns))
	}
	c.skipTo(c.progress.stored, c.progress.latest)
	return c.checkDays()
}

func (c *streamCheck) begin() error {
	slices.SortStableFunc(c.marks, func(a, b mark) int { return cmp.Compare(a.scans, b.scans) })
	slices.SortFunc(c.retired, func(a, b chunk.Span) int { return cmp.Compare(a.First, b.First) })
	var declared bool
	c.source, declared = c.declared[c.id]
	c.progress = progress{latest: earliest}
	if c.id < len(c.p.streams) {
		c.progress = c.p.streams[c.id]
		if s, err := c.stream(c.id); err == nil && !declared {
			c.source = s.Source
		}
	}
	c.last, c.proven, c.hash, c.chained, c.days = earliest, earliest, c.source.Seed(), true, map[int64]*dayTally{}
	s, err := c.storedStream(c.id)
	if err != nil && !isDamage(err) {
		return err
	}
	if err != nil || s.Source != c.source || s.packed != c.progress.packed {
		c.report(earliest, earliest, problemCatalog)
		return nil
	}
	c.stored, c.columns = s, s.catalog.index()
	return nil
}

// skipTo moves on to a scan, and reports those before it that neither came nor were removed by retention.
func (c *streamCheck) skipTo(number, ms int64) {
	lost := number - c.next
	if lost <= 0 {
		return
	}
	for ; len(c.retired) > 0 && c.retired[0].First < number; c.retired = c.retired[1:] {
		lost -= max(min(c.retired[0].Next(), number)-max(c.retired[0].First, c.next), 0)
	}
	if lost > 0 {
		c.find(missing(c.source.Device, lost, c.last, ms))
	}
	c.next, c.chained = number, false
}

// reached compares the hash after a number of scans, the last at the given time, with the chain's.
func (c *streamCheck) reached(scans, ms int64, hash chunk.Hash) (differs bool) {
	for ; len(c.marks) > 0 && c.marks[0].scans <= scans; c.marks = c.marks[1:] {
		if c.marks[0].scans == scans {
			if c.marks[0].hash != hash {
				differs = true
				c.report(c.proven, ms, problemSeal)
			}
			c.proven = ms
		}
	}
	return differs
}

func (c *streamCheck) checkChunk(r ref, headRecord []byte, end int64) error {
	head, headErr := chunk.OpenHead(headRecord)
	rowSound := headErr == nil && head.Span == r.Span && head.Source == c.source
	// Chunks after the period matter until a seal has vouched for those in it.
	if from, to := bounds(c.Only.From, c.Only.To); rowSound && r.First >= c.next && (r.End < from || min(r.Start, c.proven) > to) {
		c.skipTo(r.First, r.Start)
		c.next, c.last, c.chained, c.day(r.Start).unfit = r.Next(), r.End, false, true
		return nil
	}
	body, err := c.body(r)
	if err != nil && !isDamage(err) {
		return err
	}
	switch bodySound := err == nil && body.Source == c.source; {
	case !rowSound && !bodySound: // its numbers mean nothing, so the scans will be reported as missing
		if headErr == nil {
			c.report(head.Start, head.End, problemChunk)
			c.day(head.Start).unfit = true
		}
		return nil
	case r.First < c.next || r.Next() > end:
		c.report(r.Start, r.End, "samples were added out of turn")
		c.day(r.Start).unfit = true
		return nil
	case !bodySound:
		c.skipTo(r.First, r.Start)
		c.report(r.Start, r.End, problemChunk)
		c.next, c.last, c.chained, c.day(r.Start).unfit = r.Next(), r.End, false, true
		return nil
	case !rowSound || !slices.Equal(headRecord, body.HeadRecord):
		c.report(r.Start, r.End, "the description of a chunk of samples is altered or damaged")
	}
	c.skipTo(r.First, r.Start)
	c.checkScans(r, body)
	if c.audit.Samples += r.Samples; c.Progress != nil {
		c.Progress(c.audit.Samples, c.total)
	}
	return nil
}

func (c *streamCheck) checkScans(r ref, body *chunk.Chunk) {
	if !c.chained || r.First == 0 {
		c.proven = r.Start
	}
	if c.chained && body.Before != c.hash {
		c.report(c.proven, max(c.last, r.Start), problemChunk)
		c.proven = max(c.last, r.Start)
	}
	day := c.day(r.Start)
	sound := c.builder.Replay(body, func(scans, ms int64, hash chunk.Hash) {
		if len(c.marks) > 0 && c.marks[0].scans <= scans && c.reached(scans, ms, hash) {
			day.unfit = true
		}
	})
	if !sound {
		c.report(r.Start, r.End, problemChunk)
		day.unfit = true
	}
	c.next, c.last, c.hash, c.chained, day.chunks = r.Next(), r.End, body.After, sound, append(day.chunks, r)
	if c.stored == nil || !sound {
		return
	}
	for _, s := range body.Stats {
		if at, ok := c.columns[s.Column]; !ok || c.stored.catalog[at].start > s.Start || c.stored.catalog[at].end < s.End {
			c.report(earliest, earliest, problemCatalog)
		}
	}
}

func (c *streamCheck) day(ms int64) *dayTally {
	day := chunk.Floor(ms, chunk.Day)
	if c.days[day] == nil {
		c.days[day] = new(dayTally)
	}
	return c.days[day]
}

// checkDays checks the other ways to the samples: the index by time, and the summaries that long trends read.
func (c *streamCheck) checkDays() error {
	summarised := map[int64]bool{}
	var day int64
	var ready bool
	err := c.query("SELECT day, changes = summarised FROM days WHERE stream = ?", c.id).each(func() error {
		summarised[day] = ready
		c.day(day)
		return nil
	}, &day, &ready)
	if isDamage(err) { // the days that could not be read are reported below
		err = nil
	}
	for _, day := range slices.Sorted(maps.Keys(c.days)) {
		tally := c.days[day]
		if err != nil || tally.unfit {
			continue
		}
		var refs []ref
		refs, err = c.refsBetween(c.id, c.progress.packed, day, day+chunk.Day)
		slices.SortFunc(refs, func(a, b ref) int { return cmp.Compare(a.First, b.First) })
		ready, listed := summarised[day]
		switch {
		case err != nil && !isDamage(err):
		case err != nil || !slices.Equal(refs, tally.chunks):
			err = nil
			c.report(day, day+chunk.Day, problemIndex)
		case !listed:
			c.report(day, day+chunk.Day, problemSummary)
		case ready && c.id < len(c.p.streams):
			err = c.tolerate(c.checkSummaries(streamDay{stream: c.id, day: day}), between(c.source.Device, day, day+chunk.Day, problemSummary))
		}
	}
	return err
}

func (c *streamCheck) checkSummaries(d streamDay) error {
	want, err := c.summaries(d)
	if errors.Is(err, errStale) {
		return nil
	} else if err != nil {
		return err
	}
	key := chunk.SummaryKey{Stream: int64(d.stream), Day: d.day}
	var record []byte
	err = c.query("SELECT point, record FROM summaries WHERE stream = ? AND day = ?", d.stream, d.day).each(func() error {
		if summary := want[key.Point]; summary == nil || !summary.Matches(record, key) {
			return wire.ErrDamaged
		}
		delete(want, key.Point)
		return nil
	}, &key.Point, &record)
	if err == nil && len(want) > 0 {
		err = wire.ErrDamaged
	}
	return err
}
