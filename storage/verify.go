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
	maxFindings = 1000
	maxMarks    = 1 << 19 // in memory at once; a larger store is checked some streams at a time
)

// VerifyOptions adds to what Verify does.
type VerifyOptions struct {
	Only     Query                   // the devices and period to check; the chain is always checked whole
	Heads    []Head                  // kept elsewhere, and expected in the chain
	Progress func(done, total int64) // in samples
}

// Audit is the result of Verify. The store is sound if there are no Findings.
type Audit struct {
	Findings []Finding `json:"findings"`
	Unlisted int       `json:"unlisted,omitempty"` // findings beyond the first thousand
	Head     Head      `json:"head"`
	Devices  int       `json:"devices"`
	Samples  int64     `json:"samples"` // these three count what could be read
	Events   int64     `json:"events"`
	Entries  int64     `json:"entries"`
}

// Verify checks one state of the whole store: the file's structure, the chain, every sample against its seals,
// and all that is derived from the samples. It writes nothing. Damage is a finding, not an error.
func (s *Store) Verify(ctx context.Context, options VerifyOptions) (Audit, error) {
	v := verifier{VerifyOptions: options, audit: Audit{Findings: []Finding{}}, declared: map[int]chunk.Source{}}
	err := s.read(ctx, func(t *tx) error {
		v.tx = t
		return v.tolerate(v.run(), Finding{Problem: "the database is too damaged to be checked further"})
	})
	for _, name := range s.SetAside() {
		v.find(Finding{Problem: fmt.Sprintf("a damaged database was set aside as %s, and its history is not in the store; run `looplog salvage`", name)})
	}
	return v.audit, err
}

// verifier is one run of Verify.
type verifier struct {
	*tx
	VerifyOptions
	audit    Audit
	p        *tip
	declared map[int]chunk.Source // by the chain
	seals    int
	total    int64
	builder  chunk.Builder
}

// find adds a finding, or extends the last if this continues it.
func (v *verifier) find(f Finding) {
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

func (v *verifier) tolerate(err error, f Finding) error {
	if !isDamage(err) {
		return err
	}
	v.find(f)
	return nil
}

func (v *verifier) run() (err error) {
	if v.p, err = v.tip(); err != nil {
		return err
	}
	if v.audit.Head = v.p.head(); v.p.rebuilt {
		v.find(Finding{Problem: "the record of where the store ends is removed or damaged, so the newest records may be gone without a trace"})
	}
	for _, s := range v.p.streams {
		v.total += s.samples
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
	var faults []string
	err := v.query("PRAGMA integrity_check(3)").each(func() error {
		if line != "ok" {
			faults = append(faults, strings.Split(strings.TrimPrefix(line, "*** in database main ***\n"), "\n")...)
		}
		return nil
	}, &line)
	const problem = "the structure of the database file is damaged"
	if len(faults) > 0 {
		v.find(Finding{Problem: fmt.Sprintf("%s (%.200s)", problem, strings.Join(faults, "; "))})
		return nil
	}
	return v.tolerate(err, Finding{Problem: problem})
}

func (v *verifier) checkCursors() error {
	var name string
	var record []byte
	err := v.query("SELECT destination, record FROM cursors").each(func() error {
		return v.tolerate(wire.Open(record, 'U', 1).Err(),
			Finding{Problem: fmt.Sprintf("the record of what %.80q has received is damaged, so it will be sent everything again", name)})
	}, &name, &record)
	return v.tolerate(err, Finding{Problem: "the table of what destinations have received is damaged"})
}

// resume calls walk, which visits the rows from *next up to last and moves *next along, until it has got through.
// After a damaged page it tries ever further on.
func resume(next *int64, last int64, walk func() error) error {
	for step := int64(1); ; step *= 2 {
		before := *next
		err := walk()
		if !isDamage(err) {
			return err
		}
		if *next != before {
			step = 1
		}
		if *next += step; *next > last || step > math.MaxInt64/4 {
			return nil
		}
	}
}

// eachLink visits every row of the chain that can be reached, intact or not.
func (v *verifier) eachLink(visit func(link) error) error {
	var l link
	next := int64(0)
	return resume(&next, v.p.seq, func() error {
		return v.query("SELECT "+linkColumns+" FROM chain WHERE seq >= ? ORDER BY seq", next).each(func() error {
			if l.intact() {
				next = max(next, l.seq+1)
			}
			return visit(l)
		}, l.fields()...)
	})
}

func (v *verifier) checkChain() error {
	last := link{time: earliest, hash: make([]byte, len(chunk.Hash{}))}
	var computed chunk.Hash // for the last link, so that an edit of its hash column is not blamed on the next
	gap := func(seq, until int64) {
		if n := seq - last.seq - 1; n > 0 {
			v.find(between("", last.time, until, fmt.Sprintf("events, batch entries or seals are missing: %d removed or damaged, from link %d on", n, last.seq+1)))
		}
	}
	heads := slices.Clone(v.Heads)
	err := v.eachLink(func(l link) error {
		if !l.intact() {
			if v.find(l.finding("is altered or damaged")); l.seq == last.seq+1 {
				last.seq, last.hash = l.seq, l.hash
			}
			return nil
		}
		gap(l.seq, l.time)
		hash := l.extend(last.hash)
		if l.seq == last.seq+1 && !bytes.Equal(hash[:], l.hash) {
			if other := l.extend(computed[:]); !bytes.Equal(other[:], l.hash) {
				v.find(l.finding("does not fit the chain: it, or the one before it, is altered"))
			}
		}
		if l.seq > v.p.seq {
			v.find(l.finding("was added after the end of the chain"))
		}
		heads = slices.DeleteFunc(heads, func(h Head) bool { return h.Seq == l.seq && h.Hash == hex.EncodeToString(l.hash) })
		last, computed = l, hash
		return v.takeLink(l)
	})
	if gap(v.p.seq+1, v.p.linked); last.seq == v.p.seq && !bytes.Equal(last.hash, v.p.hash[:]) && computed != v.p.hash {
		v.find(last.finding("is not the one that the chain ended with"))
	}
	for _, h := range heads {
		problem := "the chain does not hold the head %s: it was rewritten, or this is another store"
		if h.Seq > last.seq {
			problem = "the chain ends before the head %s: newer records were removed, or this is an older copy"
		}
		v.find(Finding{Problem: fmt.Sprintf(problem, h)})
	}
	return err
}

func (v *verifier) takeLink(l link) error {
	switch l.kind {
	case linkEvent:
		v.audit.Events++
	case linkEntry:
		v.audit.Entries++
	case linkSeal:
		v.seals++
	case linkStream:
		v.declared[int(l.key)] = l.source()
	case linkRepair:
		v.find(between("", earliest, l.time, "the record of where the store ends was lost and worked out again, so records may be gone without a trace"))
	}
	return v.ctx.Err()
}

// checkStreams checks every stream that the tip or the chain knows of.
func (v *verifier) checkStreams() error {
	streams := len(v.p.streams)
	for id := range v.declared {
		streams = max(streams, min(id+1, maxStreams))
	}
	recent, err := v.readJournal()
	devices := map[string]bool{}
	for first, size := 0, max(maxMarks/(v.seals+1), 1); first < streams && err == nil; first += size {
		group := make([]streamCheck, min(size, streams-first))
		err = v.eachLink(func(l link) error {
			if l.intact() {
				distribute(l, first, group)
			}
			return nil
		})
		for i := 0; i < len(group) && err == nil; i++ {
			c := &group[i]
			c.verifier, c.id = v, first+i
			if err = c.run(recent[c.id]); c.next > 0 {
				devices[c.source.Device] = true
			}
		}
	}
	v.audit.Devices = len(devices)
	return err
}

// distribute gives each of a group of streams what a link says of it.
func distribute(l link, first int, group []streamCheck) {
	marks, _ := l.marks() // an intact link that does not parse has broken the chain
	for _, m := range marks {
		if i := m.stream - first; i >= 0 && i < len(group) {
			group[i].marks = append(group[i].marks, m)
		}
	}
	if i := l.key - int64(first); l.kind == linkRetention && i >= 0 && i < int64(len(group)) {
		for _, r := range l.retired() {
			group[i].retired = append(group[i].retired, r.Span)
			if r.before != (chunk.Hash{}) {
				group[i].marks = append(group[i].marks, mark{scans: r.First, latest: earliest, hash: r.before})
			}
		}
	}
}

// readJournal returns the scans that are not in chunks, by stream and without their values.
func (v *verifier) readJournal() (map[int][]journalScan, error) {
	recent := map[int][]journalScan{}
	next := int64(0)
	err := resume(&next, v.p.journal, func() error {
		return v.journal(v.p, next-1, math.MinInt64, func(row journalRow) error {
			next = max(next, min(row.id, v.p.journal)+1)
			newest := int64(earliest)
			for _, e := range row.scans {
				if newest, e.Values = max(newest, e.Time), nil; e.number >= v.p.streams[e.stream].packed {
					recent[e.stream] = append(recent[e.stream], e)
				}
			}
			if row.damaged || row.latest != newest || row.id <= v.p.swept || row.id > v.p.journal {
				v.find(between("", earliest, max(newest, min(row.latest, v.p.lastScan)), "a commit of recent scans is altered or damaged"))
			}
			return nil
		})
	})
	return recent, err
}
