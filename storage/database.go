// This file creates, opens, checkpoints and closes the SQLite database.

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
	pageSize    = pages.Size
	busyTimeout = 10 * time.Second // for another process's lock

	// busy_timeout is short because retryWhileBusy gets the lock sooner than SQLite's backoff does.
	pragmas = "_txlock=immediate&_pragma=busy_timeout(8)&_pragma=cache_size(-512)&_pragma=cell_size_check(1)" +
		"&_pragma=wal_autocheckpoint(64)&_pragma=journal_size_limit(300000)"
)

// durability says whether a commit waits for the disk.
type durability int

const (
	// synced is for new data, and so for every link: a head that has been given out must never be rolled back.
	synced durability = iota
	// unsynced is for work that can be redone. A power cut may roll back such a commit and the unsynced ones after
	// it, but never part of one.
	unsynced
)

// database is one open SQLite file.
type database struct {
	store    *Store
	fileInfo fs.FileInfo // as opened, to detect that the file was removed or replaced
	pools    [2]*pool    // indexed by durability; reads use the unsynced one
	corrupt  atomic.Bool // packing found corruption, so the Writer must set the file aside

	walCopy     string       // what copyCorruptWAL returned before the database was opened
	readOnlyErr error        // why it cannot be written, if it was opened by openImmutable
	sharedLock  *flock.Flock // on service.lock; keeps the service out while the file is open as immutable

	writeMu     sync.Mutex  // queues this process's writers, so that they need not poll SQLite's lock
	appendCache appendCache // guarded by writeMu

	compactMu sync.Mutex
	builder   chunk.Builder // guarded by compactMu

	cacheMu   sync.Mutex     // guards the fields below
	sources   []chunk.Source // of committed streams, by id
	streamIDs map[chunk.Source]int
	layouts   map[int64]*chunk.Layout
}

// pool is a set of connections with the statements prepared on them.
type pool struct {
	*sql.DB
	statements sync.Map
}

func (s *Store) connect(path, mode string) (*database, error) {
	db := &database{store: s, streamIDs: map[chunk.Source]int{}, layouts: map[int64]*chunk.Layout{}}
	for d, level := range [...]string{synced: "FULL", unsynced: "NORMAL"} {
		dsn := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
			RawQuery: "mode=" + mode + "&" + pragmas + "&_pragma=synchronous(" + level + ")"}
		handle, err := sql.Open("sqlite", dsn.String())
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
	if db.sharedLock != nil {
		err = errors.Join(err, db.sharedLock.Close())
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
	if file.Size() < pageSize { // SQLite would treat it as a new database, and delete its WAL
		return nil, fmt.Errorf("%s is cut short: %w", FileName, wire.ErrDamaged)
	}
	db, err := s.connect(s.path(), "rw")
	if err != nil {
		return nil, err
	}
	db.fileInfo = file
	serviceRunning := s.serviceLock == nil && Owned(s.dir)
	if !serviceRunning {
		db.walCopy, err = s.copyCorruptWAL()
	}
	if err == nil {
		err = db.upgrade(ctx, serviceRunning)
	}
	if err == nil {
		err = db.enableWAL(ctx) // a restored backup is not in WAL mode yet
	}
	if err == nil && db.walCopy != "" {
		err = db.checkpoint() // or the next open would find the same corrupt frames
	}
	if err == nil && s.serviceLock != nil {
		err = db.repairTables(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, db.close())
	}
	return db, nil
}

// openImmutable opens the database read-only on a disk that has no room even for the WAL index, so that history can
// still be copied off. That is safe only while the WAL is empty and the service is kept out.
func (s *Store) openImmutable(ctx context.Context, cause error) (*database, error) {
	lock := s.fileLock(serviceLockFile)
	locked, _ := lock.TryRLock()
	if wal, err := os.Stat(s.path() + "-wal"); !locked || err == nil && wal.Size() > 0 {
		return nil, errors.Join(cause, lock.Close())
	}
	db, err := s.connect(s.path(), "ro&immutable=1")
	if err != nil {
		return nil, errors.Join(cause, lock.Close())
	}
	db.readOnlyErr = cause
	db.sharedLock = lock
	if db.upgrade(ctx, false) != nil {
		return nil, errors.Join(cause, db.close())
	}
	return db, nil
}

func (db *database) enableWAL(ctx context.Context) error {
	return retryWhileBusy(ctx, func() error {
		_, err := db.pools[unsynced].Exec("PRAGMA journal_mode = WAL")
		return err
	})
}

// checkpoint copies the WAL into the database and truncates it. If a reader blocks that, it copies what it can.
func (db *database) checkpoint() error {
	db.writeMu.Lock()
	defer db.writeMu.Unlock()
	for range 2 { // a connection that has read nothing yet reports busy the first time
		var busy, frames, moved int
		if err := db.pools[unsynced].QueryRow("PRAGMA wal_checkpoint(TRUNCATE)").Scan(&busy, &frames, &moved); err != nil || busy == 0 {
			return err
		}
	}
	return nil
}

// create builds an empty store in a temporary file and renames it, so that a half-made one is never opened.
func (s *Store) create(ctx context.Context) error {
	lock := s.fileLock(createLockFile)
	if _, err := lock.TryLockContext(ctx, 5*time.Millisecond); err != nil {
		return err
	}
	defer lock.Close()
	if _, err := os.Stat(s.path()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if wal, err := os.Stat(s.path() + "-wal"); err == nil && wal.Size() > 0 {
		return fmt.Errorf("%s is gone and its log remains: %w", FileName, wire.ErrDamaged)
	}
	tmpPath := s.path() + ".new"
	remove := func() {
		_ = os.Remove(tmpPath)
		_ = os.Remove(tmpPath + "-journal")
	}
	remove()
	defer remove()
	db, err := s.connect(tmpPath, fmt.Sprintf("rwc&_pragma=page_size(%d)&_pragma=auto_vacuum(INCREMENTAL)", pageSize))
	if err != nil {
		return err
	}
	err = db.write(ctx, synced, func(t *tx) error { return t.migrate(0) })
	if err := errors.Join(err, db.close()); err != nil {
		return err
	}
	chownToFolder(tmpPath)
	if err = renameDurably(tmpPath, s.path()); err == nil && lock.Close() == nil {
		_ = os.WriteFile(lock.Path(), []byte("created\n"), 0o644) // the marker for Removed, which only improves a message
	}
	return err
}

// renameDurably renames a file and syncs its folder, where the system allows that.
func renameDurably(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(to)); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
	return nil
}
