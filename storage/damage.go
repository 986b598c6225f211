package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"looplog/storage/chunk"
	"looplog/storage/point"
	"looplog/storage/wire"
)

const (
	damagedPrefix  = "looplog-damaged-"
	salvagedPrefix = "looplog-salvaged-"
	maxNoted       = 1000
)

// The problems that more than one reader can come across.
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

// between returns a finding about a period, of which an end that is not known is earliest.
func between(device string, from, to int64, problem string) Finding {
	f := Finding{Device: device, Problem: problem}
	if to != earliest && from > to { // the clock was set back
		from, to = to, from
	}
	if from != earliest {
		f.From = chunk.Time(from)
	}
	if to != earliest {
		f.To = chunk.Time(to)
	}
	return f
}

// missing describes lost scans by the times on either side of them.
func missing(device string, scans, from, to int64) Finding {
	return between(device, from, to, fmt.Sprintf("scans are missing: %d removed or damaged", scans))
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

// damageLog holds the damage that reads have come across, once each.
type damageLog struct {
	mu       sync.Mutex
	findings []Finding
	recorded int // how many of them are events already
}

func (d *damageLog) note(f Finding) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.findings) < maxNoted && !slices.Contains(d.findings, f) {
		d.findings = append(d.findings, f)
	}
}

func (d *damageLog) unrecorded() []Finding {
	d.mu.Lock()
	defer d.mu.Unlock()
	fresh := d.findings[d.recorded:]
	d.recorded = len(d.findings)
	return slices.Clone(fresh)
}

// Damage returns what reads of this Store have had to pass over, so that a command can say that its result has gaps.
func (s *Store) Damage() []Finding {
	s.damage.mu.Lock()
	defer s.damage.mu.Unlock()
	return slices.Clone(s.damage.findings)
}

// tolerate notes damage and drops its error; it returns any other error.
func (db *database) tolerate(err error, f Finding) error {
	if !isDamage(err) {
		return err
	}
	db.store.damage.note(f)
	return nil
}

func (db *database) tolerateChunk(err error, source chunk.Source, r ref) error {
	return db.tolerate(err, Finding{Device: source.Device, From: chunk.Time(r.Start), To: chunk.Time(r.End), Problem: problemChunk})
}

// ensureDatabase returns the database for the next commit, and whether it has just been opened.
// For the service it notices a file that has been found unusable, or removed or replaced while open.
func (s *Store) ensureDatabase(ctx context.Context) (db *database, fresh bool, err error) {
	if db, err = s.database(); s.owner == nil {
		return db, false, err
	}
	if db != nil {
		if db.broken.Load() {
			return nil, false, fmt.Errorf("it cannot be compacted: %w", wire.ErrDamaged)
		}
		file, err := os.Stat(s.path())
		if err == nil && os.SameFile(file, db.file) || err != nil && !errors.Is(err, fs.ErrNotExist) {
			return db, false, nil
		}
		s.report(Finding{Problem: FileName + " was removed or replaced while the service ran"})
		_ = s.detach(errUnopened)
	}
	if err = os.MkdirAll(s.dir, 0o755); err == nil {
		db, err = s.openDatabase(context.WithoutCancel(ctx))
	}
	s.mu.Lock()
	s.db, s.absent = db, err
	s.mu.Unlock()
	if err == nil {
		s.rescueLog(context.WithoutCancel(ctx), db)
	}
	return db, err == nil, err
}

// report logs damage and queues its event.
func (s *Store) report(f Finding) {
	s.options.Log.Error().Msg("the store is damaged: " + f.Text(time.UTC))
	s.Writer().Event(f.event())
}

// probe fails if SQLite finds a fault in the file's structure.
func (t *tx) probe() error {
	var verdict string
	if _, err := t.query("PRAGMA integrity_check(1)").one(&verdict); err != nil || verdict == "ok" {
		return err
	}
	return fmt.Errorf("%q: %w", verdict, wire.ErrDamaged)
}

// whyReadOnly tells a header that forbids writing, which is damage, from a lack of permission.
// It closes the database, since its locks would not outlast the look at the file.
func (s *Store) whyReadOnly(cause error) error {
	const writeVersion, newest = 18, 2
	_ = s.detach(cause)
	file, closeFile, _ := section(s.path())
	defer closeFile()
	var version [1]byte
	if _, err := file.ReadAt(version[:], writeVersion); err == nil && version[0] > newest {
		return fmt.Errorf("its header forbids writing: %w", wire.ErrDamaged)
	}
	return cause
}

// setAside renames the database and its log, so that the next commit starts a new one.
func (s *Store) setAside(cause error) (Finding, error) {
	_ = s.detach(cause)
	name := s.asideName()
	if err := renameDatabase(s.path(), filepath.Join(s.dir, name)); err != nil {
		return Finding{}, fmt.Errorf("setting the damaged database aside: %w", err)
	}
	_ = os.Remove(s.path() + "-shm") // only an index of the log
	return Finding{Problem: fmt.Sprintf("the database was set aside as %s, and logging goes on in a new one; run `looplog salvage` to recover its history (%v)",
		name, cause)}, nil
}

func renameDatabase(from, to string) error {
	for _, suffix := range [...]string{"", "-wal", "-journal"} {
		if err := rename(from+suffix, to+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (s *Store) asideName() string {
	for at := time.Now().UTC(); ; at = at.Add(time.Second) {
		stamp := at.Format("20060102-150405")
		if !slices.ContainsFunc(s.files("looplog-"), func(name string) bool { return strings.Contains(name, stamp) }) {
			return damagedPrefix + stamp + ".db"
		}
	}
}

// files returns the names in the data folder that have a prefix.
func (s *Store) files(prefix string) (names []string) {
	entries, _ := os.ReadDir(s.dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), prefix) {
			names = append(names, entry.Name())
		}
	}
	return names
}

// SetAside returns the names of the damaged databases in the data folder that have not been salvaged, oldest first.
func (s *Store) SetAside() (names []string) {
	if s.copy != "" {
		return nil
	}
	for _, name := range s.files(damagedPrefix) {
		if name = strings.TrimSuffix(name, "-wal"); strings.HasSuffix(name, ".db") {
			names = append(names, name)
		}
	}
	return slices.Compact(names)
}
