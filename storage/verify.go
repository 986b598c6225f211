// This file holds Verify, and its checks of the chain, the journal, the cursors and the file's structure.

package storage

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

const (
	maxFindings     = 1000
	maxSealedHashes = 1 << 19 // in memory at once; a larger store is checked some streams at a time
)

// VerifyOptions adds to what Verify does.
type VerifyOptions struct {
	Only     Query                   // the devices and period to check; the chain is always checked whole
	Heads    []Head                  // kept elsewhere, and expected in the chain
	Progress func(done, total int64) // in samples
}

// Audit is the result of Verify. The store is intact if there are no Findings.
type Audit struct {
	Findings []Finding `json:"findings"`
	Unlisted int       `json:"unlisted,omitempty"` // findings beyond the first thousand
	Head     Head      `json:"head"`
	Devices  int       `json:"devices"`
	Samples  int64     `json:"samples"` // these three count what could be read
	Events   int64     `json:"events"`
	Entries  int64     `json:"entries"`
}

// Verify checks one snapshot of the whole store: the file's structure, the chain, every sample against its seals, and
// all that is derived from the samples. It writes nothing. Damage is a finding, not an error.
func (s *Store) Verify(ctx context.Context, options VerifyOptions) (Audit, error) {
	v := verifier{VerifyOptions: options, audit: Audit{Findings: []Finding{}}, declaredSources: map[int]chunk.Source{}}
	err := s.read(ctx, func(t *tx) error {
		v.tx = t
		return v.skipCorrupt(v.run(), Finding{Problem: "the database is too damaged to be checked further"})
	})
	for _, name := range s.SetAside() {
		v.addFinding(Finding{Problem: fmt.Sprintf(
			"a damaged database was set aside as %s, and its history is not in the store; run `looplog salvage`", name)})
	}
	return v.audit, err
}

// verifier is one run of Verify.
type verifier struct {
	*tx
	VerifyOptions
	audit           Audit
	manifest        *manifest
	declaredSources map[int]chunk.Source // by the chain's stream links
	seals           int
	totalSamples    int64
	builder         chunk.Builder
}

// addFinding adds a finding, or extends the last one if f continues it. It ignores a device's finding outside Only.
func (v *verifier) addFinding(f Finding) {
	if _, chosen := v.Only.filter(f.Device); f.Device != "" && (!chosen ||
		!f.To.IsZero() && f.To.Before(v.Only.From) || !v.Only.To.IsZero() && f.From.After(v.Only.To)) {
		return
	}
	list := v.audit.Findings
	if n := len(list) - 1; n >= 0 && list[n].Device == f.Device && list[n].Problem == f.Problem && list[n].To.Equal(f.From) {
		list[n].To = f.To
	} else if len(list) >= maxFindings {
		v.audit.Unlisted++
	} else if !slices.Contains(list, f) {
		v.audit.Findings = append(list, f)
	}
}

func (v *verifier) skipCorrupt(err error, f Finding) error {
	if !isCorrupt(err) {
		return err
	}
	v.addFinding(f)
	return nil
}

func (v *verifier) run() (err error) {
	if v.manifest, err = v.loadManifest(); err != nil {
		return err
	}
	v.audit.Head = v.manifest.head()
	if v.manifest.rebuilt {
		v.addFinding(Finding{Problem: "the record of where the store ends is removed or damaged, " +
			"so the newest records may be gone without a trace"})
	}
	for _, s := range v.manifest.streams {
		v.totalSamples += s.samples
	}
	checks := []func() error{v.checkChain, v.checkStreams}
	if len(v.Only.Points) == 0 && v.Only.From.IsZero() && v.Only.To.IsZero() {
		checks = append(checks, v.checkCursors, v.checkStructure)
	}
	for _, check := range checks {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// checkStructure has SQLite check its pages, and its indexes against their tables.
func (v *verifier) checkStructure() error {
	var line string
	var problems []string
	err := v.query("PRAGMA integrity_check(3)").each(func() error {
		if line != "ok" {
			problems = append(problems, strings.Split(strings.TrimPrefix(line, "*** in database main ***\n"), "\n")...)
		}
		return nil
	}, &line)
	const problem = "the structure of the database file is damaged"
	if len(problems) > 0 {
		v.addFinding(Finding{Problem: fmt.Sprintf("%s (%.200s)", problem, strings.Join(problems, "; "))})
		return nil
	}
	return v.skipCorrupt(err, Finding{Problem: problem})
}

func (v *verifier) checkCursors() error {
	var name string
	var record []byte
	err := v.query("SELECT destination, record FROM cursors").each(func() error {
		return v.skipCorrupt(wire.Open(record, 'U', 1).Err(),
			Finding{Problem: fmt.Sprintf("the record of what %.80q has received is damaged, so it will be sent everything again", name)})
	}, &name, &record)
	return v.skipCorrupt(err, Finding{Problem: "the table of what destinations have received is damaged"})
}

// walkPastCorruption calls walk, which visits the rows from *next up to last and advances *next. After a corrupt page
// it calls walk again further on, doubling the step for as long as walk makes no progress.
func walkPastCorruption(next *int64, last int64, walk func() error) error {
	for step := int64(1); ; step *= 2 {
		before := *next
		err := walk()
		if !isCorrupt(err) {
			return err
		}
		if *next != before {
			step = 1
		}
		*next += step
		if *next > last || step > math.MaxInt64/4 {
			return nil
		}
	}
}

// walkChain visits every row of the chain that can be reached, intact or not.
func (v *verifier) walkChain(visit func(link) error) error {
	var l link
	next := int64(0)
	return walkPastCorruption(&next, v.manifest.lastLink, func() error {
		return v.query("SELECT "+linkColumns+" FROM chain WHERE seq >= ? ORDER BY seq", next).each(func() error {
			if l.intact() {
				next = max(next, l.seq+1)
			}
			return visit(l)
		}, l.scanDest()...)
	})
}

func (v *verifier) checkChain() error {
	last := link{time: minTime, hash: make([]byte, len(chunk.Hash{}))}
	var computed chunk.Hash // for the last link, so that an edit of its hash column is not blamed on the next
	checkGap := func(seq, until int64) {
		if n := seq - last.seq - 1; n > 0 {
			v.addFinding(periodFinding("", last.time, until,
				fmt.Sprintf("events, batch entries or seals are missing: %d removed or damaged, from link %d on", n, last.seq+1)))
		}
	}
	heads := slices.Clone(v.Heads)
	err := v.walkChain(func(l link) error {
		if !l.intact() {
			v.addFinding(l.finding("is altered or damaged"))
			if l.seq == last.seq+1 {
				last.seq, last.hash = l.seq, l.hash
			}
			return nil
		}
		checkGap(l.seq, l.time)
		hash := l.hashAfter(last.hash)
		if l.seq == last.seq+1 && !bytes.Equal(hash[:], l.hash) {
			if other := l.hashAfter(computed[:]); !bytes.Equal(other[:], l.hash) {
				v.addFinding(l.finding("does not fit the chain: it, or the one before it, is altered"))
			}
		}
		if l.seq > v.manifest.lastLink {
			v.addFinding(l.finding("was added after the end of the chain"))
		}
		heads = slices.DeleteFunc(heads, func(h Head) bool { return h.Seq == l.seq && h.Hash == hex.EncodeToString(l.hash) })
		last = l
		computed = hash
		return v.noteLink(l)
	})
	checkGap(v.manifest.lastLink+1, v.manifest.lastLinkTime)
	if last.seq == v.manifest.lastLink && !bytes.Equal(last.hash, v.manifest.lastLinkHash[:]) &&
		computed != v.manifest.lastLinkHash {
		v.addFinding(last.finding("is not the one that the chain ended with"))
	}
	for _, h := range heads {
		problem := "the chain does not hold the head %s: it was rewritten, or this is another store"
		if h.Seq > last.seq {
			problem = "the chain ends before the head %s: newer records were removed, or this is an older copy"
		}
		v.addFinding(Finding{Problem: fmt.Sprintf(problem, h)})
	}
	return err
}

func (v *verifier) noteLink(l link) error {
	switch l.kind {
	case linkEvent:
		v.audit.Events++
	case linkEntry:
		v.audit.Entries++
	case linkSeal:
		v.seals++
	case linkStream:
		v.declaredSources[int(l.key)] = l.source()
	case linkRepair:
		v.addFinding(periodFinding("", minTime, l.time,
			"the record of where the store ends was lost and worked out again, so records may be gone without a trace"))
	}
	return v.ctx.Err()
}

// checkStreams checks every stream that the manifest or the chain lists.
func (v *verifier) checkStreams() error {
	streams := len(v.manifest.streams)
	for id := range v.declaredSources {
		streams = max(streams, min(id+1, maxStreams))
	}
	unpacked, err := v.readJournal()
	devices := map[string]bool{}
	for first, size := 0, max(maxSealedHashes/(v.seals+1), 1); first < streams && err == nil; first += size {
		group := make([]streamVerifier, min(size, streams-first))
		err = v.walkChain(func(l link) error {
			if l.intact() {
				assignToStreams(l, first, group)
			}
			return nil
		})
		for i := 0; i < len(group) && err == nil; i++ {
			c := &group[i]
			c.verifier = v
			c.id = first + i
			err = c.run(unpacked[c.id])
			if c.next > 0 {
				devices[c.source.Device] = true
			}
		}
	}
	v.audit.Devices = len(devices)
	return err
}

// assignToStreams gives a link's sealed hashes and deleted chunks to the verifiers of their streams. The group starts
// at stream first.
func assignToStreams(l link, first int, group []streamVerifier) {
	hashes, _ := l.sealedHashes() // an intact link that does not parse has broken the chain
	for _, h := range hashes {
		if i := h.stream - first; i >= 0 && i < len(group) {
			group[i].sealedHashes = append(group[i].sealedHashes, h)
		}
	}
	if i := l.key - int64(first); l.kind == linkRetention && i >= 0 && i < int64(len(group)) {
		for _, r := range l.deletedChunks() {
			group[i].deleted = append(group[i].deleted, r.Span)
			if r.before != (chunk.Hash{}) {
				group[i].sealedHashes = append(group[i].sealedHashes, sealedHash{scans: r.First, latestTime: minTime, hash: r.before})
			}
		}
	}
}

// readJournal returns the scans that are not in chunks, by stream and without their values.
func (v *verifier) readJournal() (map[int][]journalScan, error) {
	unpacked := map[int][]journalScan{}
	next := int64(0)
	err := walkPastCorruption(&next, v.manifest.lastRow, func() error {
		return v.eachJournalRow(v.manifest, next-1, math.MinInt64, func(row journalRow) error {
			next = max(next, min(row.id, v.manifest.lastRow)+1)
			newest := int64(minTime)
			for _, scan := range row.scans {
				newest = max(newest, scan.Time)
				scan.Values = nil
				if scan.number >= v.manifest.streams[scan.stream].packed {
					unpacked[scan.stream] = append(unpacked[scan.stream], scan)
				}
			}
			if row.corrupt || row.latestTime != newest || row.id <= v.manifest.lastDeletedRow || row.id > v.manifest.lastRow {
				v.addFinding(periodFinding("", minTime, max(newest, min(row.latestTime, v.manifest.lastScanTime)),
					"a commit of recent scans is altered or damaged"))
			}
			return nil
		})
	})
	return unpacked, err
}
