package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"looplog/storage/pages"
	"looplog/storage/wire"
)

// bookkeeping is the tables that hold no record, and what follows from losing each.
var bookkeeping = [...]struct{ table, loss string }{
	{"cursors", "the destinations' positions were damaged, so they are sent everything again"},
	{"resends", "the queue of periods to send again was damaged; repeat any `looplog resend` that had not finished"},
	{"state", "the bookmarks were damaged, so daily files and reports may be written again"},
}

// chunkListProbe reads the pages at which the list of chunks and its indexes grow.
const chunkListProbe = `SELECT (SELECT head FROM chunks ORDER BY id DESC LIMIT 1),
	(SELECT first FROM chunks ORDER BY stream DESC, first DESC LIMIT 1),
	(SELECT since FROM chunks ORDER BY stream DESC, since DESC LIMIT 1)`

// mend looks, as the service starts, for bad pages that would let it commit scans that nothing could then read or
// forward. It replaces damaged bookkeeping, and fails if the database must be set aside.
func (db *database) mend(ctx context.Context) error {
	probe := func(query string) error { return db.read(ctx, func(t *tx) error { return t.script(query) }) }
	if err := probe(chunkListProbe); isDamage(err) {
		return err
	}
	for _, b := range bookkeeping {
		if !isDamage(probe("SELECT count(*) FROM " + b.table)) {
			continue
		}
		// A table with a bad page cannot be dropped. Renaming it touches the schema alone.
		_, columns, _ := strings.Cut(schema1, "CREATE TABLE "+b.table+" ")
		columns, _, _ = strings.Cut(columns, ";")
		replace := fmt.Sprintf("ALTER TABLE %[1]s RENAME TO damaged_%[1]s_%[2]d; CREATE TABLE %[1]s %[3]s", b.table, time.Now().UnixMilli(), columns)
		if err := db.write(ctx, synced, func(t *tx) error { return t.script(replace) }); err != nil {
			return err
		}
		db.store.report(Finding{Problem: b.loss})
	}
	return nil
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

// keepBrokenLog copies a write-ahead log of which SQLite is about to discard good commits, and returns the name
// of the database that the copy would belong to. It returns "" for a sound log.
func (s *Store) keepBrokenLog() (string, error) {
	log, closeLog, _ := section(s.path() + "-wal")
	defer closeLog()
	for range 2 { // one that another process is writing can look broken for a moment
		if !pages.LogBroken(log) {
			return "", nil
		}
	}
	path := filepath.Join(s.dir, s.asideName())
	kept, err := os.OpenFile(path+"-wal", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return "", err
	}
	_, err = io.Copy(kept, log)
	if err = errors.Join(err, kept.Sync(), kept.Close()); err != nil {
		return "", errors.Join(err, os.Remove(path+"-wal"))
	}
	return path, nil
}

// rescueLog salvages the log that keepBrokenLog copied when db was opened, if it did, and records that.
func (s *Store) rescueLog(ctx context.Context, db *database) {
	if db.brokenLog == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, busyWait)
	defer cancel()
	result, err := s.salvage(ctx, db.brokenLog, func(w *wreck) error { return db.read(ctx, w.complete) })
	f := Finding{From: result.From, To: result.To, Problem: fmt.Sprintf(
		"the write-ahead log was damaged, so some of the newest scans may be missing; %d samples were recovered from it, and it is kept as %s-wal",
		result.Samples, result.KeptAs)}
	if err != nil {
		f.Problem = fmt.Sprintf("the write-ahead log was damaged, so the newest scans are missing; it is kept as %s-wal (%v)", filepath.Base(db.brokenLog), err)
	}
	if s.owner != nil {
		s.report(f)
		return
	}
	s.damage.note(f)
	_ = db.write(ctx, synced, func(t *tx) error { return t.appendEvents(f.event()) }) // the kept file remains as a sign
}

// complete adds the streams and layouts of the database to which the wreck of a log belongs.
func (w *wreck) complete(t *tx) error {
	var record []byte
	return t.query("SELECT record FROM streams UNION ALL SELECT record FROM layouts").each(func() error {
		w.takeRecord(record, pages.Place{})
		return nil
	}, &record)
}
