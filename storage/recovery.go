// This file keeps logging going after corruption: it replaces corrupt tables, sets a corrupt database aside, and
// recovers the commits of a corrupt WAL.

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

// resettableTables lists the tables that hold no history, with the consequence of losing each.
var resettableTables = [...]struct{ table, consequence string }{
	{"cursors", "the destinations' positions were damaged, so they are sent everything again"},
	{"resends", "the queue of periods to send again was damaged; repeat any `looplog resend` that had not finished"},
	{"state", "the bookmarks were damaged, so daily files and reports may be written again"},
}

// chunkListProbe reads the last pages of the chunks table and its indexes, where inserts go.
const chunkListProbe = `SELECT (SELECT head FROM chunks ORDER BY id DESC LIMIT 1),
	(SELECT first FROM chunks ORDER BY stream DESC, first DESC LIMIT 1),
	(SELECT since FROM chunks ORDER BY stream DESC, since DESC LIMIT 1)`

// repairTables runs as the service starts. It looks for corrupt pages that would let it commit scans that nothing could
// then read or forward. It replaces corrupt resettableTables, and fails if the database must be set aside.
func (db *database) repairTables(ctx context.Context) error {
	probe := func(query string) error { return db.read(ctx, func(t *tx) error { return t.execScript(query) }) }
	if err := probe(chunkListProbe); isCorrupt(err) {
		return err
	}
	for _, b := range resettableTables {
		if !isCorrupt(probe("SELECT count(*) FROM " + b.table)) {
			continue
		}
		// A table with a bad page cannot be dropped. Renaming it touches the schema alone.
		_, columns, _ := strings.Cut(schema1, "CREATE TABLE "+b.table+" ")
		columns, _, _ = strings.Cut(columns, ";")
		replace := fmt.Sprintf("ALTER TABLE %[1]s RENAME TO damaged_%[1]s_%[2]d; CREATE TABLE %[1]s %[3]s",
			b.table, time.Now().UnixMilli(), columns)
		if err := db.write(ctx, synced, func(t *tx) error { return t.execScript(replace) }); err != nil {
			return err
		}
		db.store.reportDamage(Finding{Problem: b.consequence})
	}
	return nil
}

// ensureDatabase returns the database for the next commit, and whether it has just been opened.
// For the service it notices a file that has been found unusable, or removed or replaced while open.
func (s *Store) ensureDatabase(ctx context.Context) (db *database, opened bool, err error) {
	db, err = s.database()
	if s.serviceLock == nil {
		return db, false, err
	}
	if db != nil {
		if db.corrupt.Load() {
			return nil, false, fmt.Errorf("it cannot be compacted: %w", wire.ErrDamaged)
		}
		file, err := os.Stat(s.path())
		if err == nil && os.SameFile(file, db.fileInfo) || err != nil && !errors.Is(err, fs.ErrNotExist) {
			return db, false, nil
		}
		s.reportDamage(Finding{Problem: FileName + " was removed or replaced while the service ran"})
		_ = s.closeDatabase(errNotOpen)
	}
	if err = os.MkdirAll(s.dir, 0o755); err == nil {
		db, err = s.openDatabase(context.WithoutCancel(ctx))
	}
	s.mu.Lock()
	s.db, s.dbErr = db, err
	s.mu.Unlock()
	if err == nil {
		s.salvageWAL(context.WithoutCancel(ctx), db)
	}
	return db, err == nil, err
}

// checkIntegrity fails if SQLite finds the file's structure corrupt.
func (t *tx) checkIntegrity() error {
	var result string
	if _, err := t.query("PRAGMA integrity_check(1)").one(&result); err != nil || result == "ok" {
		return err
	}
	return fmt.Errorf("%q: %w", result, wire.ErrDamaged)
}

// diagnoseReadOnly returns a corruption error if the file's header forbids writing, and otherwise cause, such as a lack
// of permission. It closes the database first, since closing another handle on the file would drop SQLite's locks.
func (s *Store) diagnoseReadOnly(cause error) error {
	const writeVersionOffset, maxWriteVersion = 18, 2
	_ = s.closeDatabase(cause)
	file, closeFile, _ := openReader(s.path())
	defer closeFile()
	var version [1]byte
	if _, err := file.ReadAt(version[:], writeVersionOffset); err == nil && version[0] > maxWriteVersion {
		return fmt.Errorf("its header forbids writing: %w", wire.ErrDamaged)
	}
	return cause
}

// setAside renames the database and its WAL, so that the next commit starts a new one.
func (s *Store) setAside(cause error) (Finding, error) {
	_ = s.closeDatabase(cause)
	name := s.newDamagedName()
	if err := renameDatabase(s.path(), filepath.Join(s.dir, name)); err != nil {
		return Finding{}, fmt.Errorf("setting the damaged database aside: %w", err)
	}
	_ = os.Remove(s.path() + "-shm") // only the WAL index
	return Finding{Problem: fmt.Sprintf("the database was set aside as %s, and logging goes on in a new one; "+
		"run `looplog salvage` to recover its history (%v)",
		name, cause)}, nil
}

func renameDatabase(from, to string) error {
	for _, suffix := range [...]string{"", "-wal", "-journal"} {
		if err := renameDurably(from+suffix, to+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// newDamagedName returns a name for a set-aside database, with a timestamp that no file in the folder has.
func (s *Store) newDamagedName() string {
	for at := time.Now().UTC(); ; at = at.Add(time.Second) {
		stamp := at.Format("20060102-150405")
		if !slices.ContainsFunc(s.filesWithPrefix("looplog-"), func(name string) bool { return strings.Contains(name, stamp) }) {
			return damagedPrefix + stamp + ".db"
		}
	}
}

// filesWithPrefix returns the names in the data folder that have a prefix.
func (s *Store) filesWithPrefix(prefix string) (names []string) {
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
	if s.backupPath != "" {
		return nil
	}
	for _, name := range s.filesWithPrefix(damagedPrefix) {
		name = strings.TrimSuffix(name, "-wal")
		if strings.HasSuffix(name, ".db") {
			names = append(names, name)
		}
	}
	return slices.Compact(names)
}

// copyCorruptWAL copies the WAL if SQLite is about to discard good commits in it. It returns the copy's path without
// "-wal", or "" if the WAL is intact.
func (s *Store) copyCorruptWAL() (string, error) {
	wal, closeWAL, _ := openReader(s.path() + "-wal")
	defer closeWAL()
	for range 2 { // a WAL that another process is writing can look corrupt for a moment
		if !pages.LogBroken(wal) {
			return "", nil
		}
	}
	path := filepath.Join(s.dir, s.newDamagedName())
	kept, err := os.OpenFile(path+"-wal", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return "", err
	}
	_, err = io.Copy(kept, wal)
	if err = errors.Join(err, kept.Sync(), kept.Close()); err != nil {
		return "", errors.Join(err, os.Remove(path+"-wal"))
	}
	return path, nil
}

// salvageWAL salvages the WAL that copyCorruptWAL copied when db was opened, if there is one, and records an event.
func (s *Store) salvageWAL(ctx context.Context, db *database) {
	if db.walCopy == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, busyTimeout)
	defer cancel()
	result, err := s.salvage(ctx, db.walCopy, func(d *damagedFile) error { return db.read(ctx, d.loadDefinitions) })
	f := Finding{From: result.From, To: result.To, Problem: fmt.Sprintf(
		"the write-ahead log was damaged, so some of the newest scans may be missing; "+
			"%d samples were recovered from it, and it is kept as %s-wal",
		result.Samples, result.KeptAs)}
	if err != nil {
		f.Problem = fmt.Sprintf("the write-ahead log was damaged, so the newest scans are missing; it is kept as %s-wal (%v)",
			filepath.Base(db.walCopy), err)
	}
	if s.serviceLock != nil {
		s.reportDamage(f)
		return
	}
	s.damage.add(f)
	// If this fails, the copy of the WAL still shows that there was damage.
	_ = db.write(ctx, synced, func(t *tx) error { return t.appendEvents(f.event()) })
}

// loadDefinitions adds the database's stream and layout records, which a copy of its WAL alone may lack.
func (d *damagedFile) loadDefinitions(t *tx) error {
	var record []byte
	return t.query("SELECT record FROM streams UNION ALL SELECT record FROM layouts").each(func() error {
		d.addRecord(record, pages.Place{})
		return nil
	}, &record)
}
