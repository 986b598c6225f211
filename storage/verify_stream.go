// This file verifies one stream: its scans against their seals, and its catalog, index and summaries.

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

// streamVerifier walks one stream's scans in the order of their numbers.
type streamVerifier struct {
	*verifier
	id           int
	sealedHashes []sealedHash // not reached yet
	deleted      []chunk.Span // by retention, and not reached yet

	source  chunk.Source
	counts  streamCounts
	record  *stream // nil if its record is damaged
	columns map[chunk.Column]int

	next          int64      // the number of the scan that should come now
	lastTime      int64      // the time of the one before
	hash          chunk.Hash // after that scan, if hashKnown
	hashKnown     bool
	verifiedUntil int64 // the time up to which the hashes have matched
	days          map[int64]*dayResult
}

// dayResult is what the walk found in one day.
type dayResult struct {
	chunks     []chunkRef
	incomplete bool // some chunks were damaged or skipped, so the summaries cannot be checked
}

func (c *streamVerifier) report(from, to int64, problem string) {
	c.addFinding(periodFinding(c.source.Device, from, to, problem))
}

func (c *streamVerifier) run(unpacked []journalScan) error {
	if err := c.begin(); err != nil {
		return err
	}
	if _, chosen := c.Only.filter(c.source.Device); !chosen {
		return nil
	}
	end, until := c.counts.packed, c.counts.latestTime
	if n := len(c.sealedHashes) - 1; n >= 0 && c.sealedHashes[n].scans >= end {
		end, until = c.sealedHashes[n].scans, max(until, c.sealedHashes[n].latestTime)
	}
	from := int64(0)
	err := walkPastCorruption(&from, end, func() error {
		var r chunkRef
		var head []byte
		const query = "SELECT " + chunkRefColumns + ", head FROM chunks WHERE stream = ? AND first >= ? ORDER BY first"
		return c.query(query, c.id, from).each(func() error {
			if r.First >= end && c.source.Origin != chunk.Measured { // of an import that has not finished
				return nil
			}
			err := c.checkChunk(r, head, end)
			from = max(from, c.next)
			return err
		}, append(r.scanDest(), &head)...)
	})
	if err != nil {
		return err
	}
	if len(unpacked) > 0 {
		until = unpacked[0].Time
	}
	c.skipTo(end, until)
	if c.hashKnown && c.record != nil && c.record.hash != c.hash {
		c.report(c.verifiedUntil, c.lastTime, problemChunk)
	}
	for _, scan := range unpacked {
		if scan.number < c.next || scan.number >= c.counts.stored {
			c.report(scan.Time, scan.Time, "a scan was added out of turn")
			continue
		}
		c.skipTo(scan.number, scan.Time)
		c.next++
		c.lastTime = scan.Time
		c.audit.Samples += int64(len(scan.Layout.Columns))
	}
	c.skipTo(c.counts.stored, c.counts.latestTime)
	return c.checkDays()
}

func (c *streamVerifier) begin() error {
	slices.SortStableFunc(c.sealedHashes, func(a, b sealedHash) int { return cmp.Compare(a.scans, b.scans) })
	slices.SortFunc(c.deleted, func(a, b chunk.Span) int { return cmp.Compare(a.First, b.First) })
	var declared bool
	c.source, declared = c.declaredSources[c.id]
	c.counts = streamCounts{latestTime: minTime}
	if c.id < len(c.manifest.streams) {
		c.counts = c.manifest.streams[c.id]
		if s, err := c.loadStream(c.id); err == nil && !declared {
			c.source = s.Source
		}
	}
	c.lastTime = minTime
	c.verifiedUntil = minTime
	c.hash = c.source.Seed()
	c.hashKnown = true
	c.days = map[int64]*dayResult{}
	s, err := c.readStream(c.id)
	if err != nil && !isCorrupt(err) {
		return err
	}
	if err != nil || s.Source != c.source || s.packed != c.counts.packed {
		c.report(minTime, minTime, problemCatalog)
		return nil
	}
	c.record = s
	c.columns = s.catalog.index()
	return nil
}

// skipTo advances to a scan number, and reports the scans before it that were neither found nor deleted by retention.
func (c *streamVerifier) skipTo(number, ms int64) {
	lost := number - c.next
	if lost <= 0 {
		return
	}
	for ; len(c.deleted) > 0 && c.deleted[0].First < number; c.deleted = c.deleted[1:] {
		lost -= max(min(c.deleted[0].Next(), number)-max(c.deleted[0].First, c.next), 0)
	}
	if lost > 0 {
		c.addFinding(missingScans(c.source.Device, lost, c.lastTime, ms))
	}
	c.next = number
	c.hashKnown = false
}

// checkSeals compares the hash after a number of scans, the last of them at time ms, with those sealed in the chain.
func (c *streamVerifier) checkSeals(scans, ms int64, hash chunk.Hash) (differs bool) {
	for ; len(c.sealedHashes) > 0 && c.sealedHashes[0].scans <= scans; c.sealedHashes = c.sealedHashes[1:] {
		if c.sealedHashes[0].scans == scans {
			if c.sealedHashes[0].hash != hash {
				differs = true
				c.report(c.verifiedUntil, ms, problemSeal)
			}
			c.verifiedUntil = ms
		}
	}
	return differs
}

func (c *streamVerifier) checkChunk(r chunkRef, headRecord []byte, end int64) error {
	head, headErr := chunk.OpenHead(headRecord)
	rowValid := headErr == nil && head.Span == r.Span && head.Source == c.source
	// Chunks after the period must be checked too, up to the seal that covers those in it.
	from, to := boundsMillis(c.Only.From, c.Only.To)
	if rowValid && r.First >= c.next && (r.End < from || min(r.Start, c.verifiedUntil) > to) {
		c.skipTo(r.First, r.Start)
		c.next = r.Next()
		c.lastTime = r.End
		c.hashKnown = false
		c.day(r.Start).incomplete = true
		return nil
	}
	body, err := c.readChunk(r)
	if err != nil && !isCorrupt(err) {
		return err
	}
	switch bodyValid := err == nil && body.Source == c.source; {
	case !rowValid && !bodyValid: // its numbers mean nothing, so the scans will be reported as missing
		if headErr == nil {
			c.report(head.Start, head.End, problemChunk)
			c.day(head.Start).incomplete = true
		}
		return nil
	case r.First < c.next || r.Next() > end:
		c.report(r.Start, r.End, "samples were added out of turn")
		c.day(r.Start).incomplete = true
		return nil
	case !bodyValid:
		c.skipTo(r.First, r.Start)
		c.report(r.Start, r.End, problemChunk)
		c.next = r.Next()
		c.lastTime = r.End
		c.hashKnown = false
		c.day(r.Start).incomplete = true
		return nil
	case !rowValid || !slices.Equal(headRecord, body.HeadRecord):
		c.report(r.Start, r.End, "the description of a chunk of samples is altered or damaged")
	}
	c.skipTo(r.First, r.Start)
	c.checkScans(r, body)
	c.audit.Samples += r.Samples
	if c.Progress != nil {
		c.Progress(c.audit.Samples, c.totalSamples)
	}
	return nil
}

func (c *streamVerifier) checkScans(r chunkRef, body *chunk.Chunk) {
	if !c.hashKnown || r.First == 0 {
		c.verifiedUntil = r.Start
	}
	if c.hashKnown && body.Before != c.hash {
		c.report(c.verifiedUntil, max(c.lastTime, r.Start), problemChunk)
		c.verifiedUntil = max(c.lastTime, r.Start)
	}
	day := c.day(r.Start)
	valid := c.builder.Replay(body, func(scans, ms int64, hash chunk.Hash) {
		if len(c.sealedHashes) > 0 && c.sealedHashes[0].scans <= scans && c.checkSeals(scans, ms, hash) {
			day.incomplete = true
		}
	})
	if !valid {
		c.report(r.Start, r.End, problemChunk)
		day.incomplete = true
	}
	c.next = r.Next()
	c.lastTime = r.End
	c.hash = body.After
	c.hashKnown = valid
	day.chunks = append(day.chunks, r)
	if c.record == nil || !valid {
		return
	}
	for _, s := range body.Stats {
		if at, ok := c.columns[s.Column]; !ok || c.record.catalog[at].start > s.Start || c.record.catalog[at].end < s.End {
			c.report(minTime, minTime, problemCatalog)
		}
	}
}

func (c *streamVerifier) day(ms int64) *dayResult {
	day := chunk.Floor(ms, chunk.Day)
	if c.days[day] == nil {
		c.days[day] = new(dayResult)
	}
	return c.days[day]
}

// checkDays checks what is derived from the chunks: the index by time, and the summaries that long trends read.
func (c *streamVerifier) checkDays() error {
	summarised := map[int64]bool{}
	var day int64
	var ready bool
	err := c.query("SELECT day, changes = summarised FROM days WHERE stream = ?", c.id).each(func() error {
		summarised[day] = ready
		c.day(day)
		return nil
	}, &day, &ready)
	if isCorrupt(err) { // the days that could not be read are reported below
		err = nil
	}
	for _, day := range slices.Sorted(maps.Keys(c.days)) {
		result := c.days[day]
		if err != nil || result.incomplete {
			continue
		}
		var refs []chunkRef
		refs, err = c.refsBetween(c.id, c.counts.packed, day, day+chunk.Day)
		slices.SortFunc(refs, func(a, b chunkRef) int { return cmp.Compare(a.First, b.First) })
		ready, listed := summarised[day]
		switch {
		case err != nil && !isCorrupt(err):
		case err != nil || !slices.Equal(refs, result.chunks):
			err = nil
			c.report(day, day+chunk.Day, problemIndex)
		case !listed:
			c.report(day, day+chunk.Day, problemSummary)
		case ready && c.id < len(c.manifest.streams):
			err = c.skipCorrupt(c.checkSummaries(streamDay{stream: c.id, day: day}),
				periodFinding(c.source.Device, day, day+chunk.Day, problemSummary))
		}
	}
	return err
}

func (c *streamVerifier) checkSummaries(d streamDay) error {
	want, err := c.computeSummaries(d)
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
