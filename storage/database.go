package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"looplog/storage/chunk"
	"looplog/storage/pages"
	"looplog/storage/wire"
)

const (
	pageSize = pages.Size
	busyWait = 10 * time.Second // for another process's lock

	// A short busy_timeout, tried again by write, finds the lock sooner than SQLite's growing pauses do.
	pragmas = "_txlock=immediate&_pragma=busy_timeout(8)&_pragma=cache_size(-512)&_pragma=cell_size_check(1)" +
		"&_pragma=wal_autocheckpoint(64)&_pragma=journal_size_limit(300000)"
)

// durability says whether a commit waits for the disk.
type durability int

const (
	// synced is for anything new, and so for every link: a head must not leave the store and then be undone.
	synced durability = iota
	// lazy is for work that can be done again. A power cut undoes it whole, along with only later lazy commits.
	lazy
)

// database is one open SQLite file.
type database struct {
	store  *Store
	file   fs.FileInfo
	pools  [2]*pool // by durability; reads use the lazy one
	broken atomic.Bool

	brokenLog string       // what keepBrokenLog returned before it was opened
	frozen    error        // why it cannot be written, if it was opened by openFrozen
	guard     *flock.Flock // keeps the service out meanwhile

	writing  sync.Mutex // queues this process's writers, in place of SQLite's sleeps
	appender appender   // guarded by writing

	compacting sync.Mutex
	builder    chunk.Builder // guarded by compacting

	names   sync.Mutex
	sources []chunk.Source // of committed streams, by id
	ids     map[chunk.Source]int
	layouts map[int64]*chunk.Layout
}

// pool is a set of connections with the statements prepared on them.
type pool struct {
	*sql.DB
	statements sync.Map
}

func (s *Store) connect(path, mode string) (*database, error) {
	db := &database{store: s, ids: map[chunk.Source]int{}, layouts: map[int64]*chunk.Layout{}}
	for d, level := range [...]string{synced: "FULL", lazy: "NORMAL"} {
		address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
			RawQuery: "mode=" + mode + "&" + pragmas + "&_pragma=synchronous(" + level + ")"}
		handle, err := sql.Open("sqlite", address.String())
		if err != nil {
			return nil, errors.Join(err, db.close())
		}
		handle.SetMaxIdleConns(2 + d)
		db.pools[d] = &pool{DB: handle}
	}
	return db, nil
}

func (db *database) close() (err error) {
	for _, p := range db.pools {
		if p != nil {
			err = errors.Join(err, p.Close())
		}
	}
	if db.guard != nil {
		err = errors.Join(err, db.guard.Close())
	}
	return err
}

// openDatabase opens the folder's database, creating it if there is none.
// Nothing here may open the file itself: closing it would drop SQLite's locks for the whole process.
func (s *Store) openDatabase(ctx context.Context) (*database, error) {
	file, err := os.Stat(s.path())
	if errors.Is(err, fs.ErrNotExist) {
		if err = s.create(ctx); err == nil {
			file, err = os.Stat(s.path())
		}
	}
	if err != nil {
		return nil, err
	}
	if file.Size() < pageSize { // SQLite would take it for a new one, and delete its log
		return nil, fmt.Errorf("%s is cut short: %w", FileName, wire.ErrDamaged)
	}
	db, err := s.connect(s.path(), "rw")
	if err != nil {
		return nil, err
	}
	db.file = file
	othersRunning := s.owner == nil && Owned(s.dir)
	if !othersRunning {
		db.brokenLog, err = s.keepBrokenLog()
	}
	if err == nil {
		err = db.upgrade(ctx, othersRunning)
	}
	if err == nil {
		err = db.useLog(ctx) // a restored backup has none yet
	}
	if err == nil && db.brokenLog != "" {
		err = db.emptyLog() // or its remains would be found again
	}
	if err == nil && s.owner != nil {
		err = db.mend(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, db.close())
	}
	return db, nil
}

// openFrozen opens the database for reading on a disk that has no room even for the index of its log, so that
// history can still be copied off. That is safe only with nothing in the log, and with the service kept out.
func (s *Store) openFrozen(ctx context.Context, cause error) (*database, error) {
	lock := s.lock(ownerLock)
	locked, _ := lock.TryRLock()
	if log, err := os.Stat(s.path() + "-wal"); !locked || err == nil && log.Size() > 0 {
		return nil, errors.Join(cause, lock.Close())
	}
	db, err := s.connect(s.path(), "ro&immutable=1")
	if err != nil {
		return nil, errors.Join(cause, lock.Close())
	}
	if db.frozen, db.guard = cause, lock; db.upgrade(ctx, false) != nil {
		return nil, errors.Join(cause, db.close())
	}
	return db, nil
}

func (db *database) useLog(ctx context.Context) error {
	return whileBusy(ctx, func() error {
		_, err := db.pools[lazy].Exec("PRAGMA journal_mode = WAL")
		return err
	})
}

// emptyLog moves the log into the database. With a reader in the way, it does what it can.
func (db *database) emptyLog() error {
	db.writing.Lock()
	defer db.writing.Unlock()
	for range 2 { // a connection that has read nothing yet reports busy the first time
		var busy, frames, moved int
		if err := db.pools[lazy].QueryRow("PRAGMA wal_checkpoint(TRUNCATE)").Scan(&busy, &frames, &moved); err != nil || busy == 0 {
			return err
		}
	}
	return nil
}

// create builds an empty store under another name, so that the real name never holds half of one.
func (s *Store) create(ctx context.Context) error {
	lock := s.lock(createLock)
	if _, err := lock.TryLockContext(ctx, 5*time.Millisecond); err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Stat(s.path()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if log, err := os.Stat(s.path() + "-wal"); err == nil && log.Size() > 0 {
		return fmt.Errorf("%s is gone and its log remains: %w", FileName, wire.ErrDamaged)
	}
	draft := s.path() + ".new"
	remove := func() { _, _ = os.Remove(draft), os.Remove(draft+"-journal") }
	remove()
	defer remove()
	db, err := s.connect(draft, fmt.Sprintf("rwc&_pragma=page_size(%d)&_pragma=auto_vacuum(INCREMENTAL)", pageSize))
	if err != nil {
		return err
	}
	err = db.write(ctx, synced, func(t *tx) error { return t.migrate(0) })
	if err := errors.Join(err, db.close()); err != nil {
		return err
	}
	adopt(draft)
	if err = rename(draft, s.path()); err == nil && lock.Close() == nil {
		_ = os.WriteFile(lock.Path(), []byte("created\n"), 0o644) // for Removed, which is only a better message
	}
	return err
}

// rename moves a file and makes that last through a power cut, where the system can sync a folder.
func rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(to)); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
	return nil
}
