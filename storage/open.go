// This file opens a data folder: for the service, for a command, for salvage, or as a backup.

package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/rs/zerolog"
)

func newStore(dir string, options Options) (*Store, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = os.MkdirAll(dir, 0o755)
	}
	if err != nil {
		return nil, fmt.Errorf("creating the data folder: %w; check data_dir and who may write there", err)
	}
	return &Store{dir: dir, options: options, needsPack: make(chan struct{}, 1), dbErr: errNotOpen}, nil
}

// Open opens the store in dir for a command, whether or not the service is running. It creates a missing one.
func Open(ctx context.Context, dir string) (*Store, error) {
	s, err := newStore(dir, Options{Log: zerolog.Nop()})
	if err != nil {
		return nil, err
	}
	removed := s.wasRemoved()
	if s.db, err = s.openDatabase(ctx); isDiskError(err) {
		s.db, err = s.openImmutable(ctx, err)
	}
	if err != nil {
		return nil, s.wrapError("opening", err)
	}
	s.salvageWAL(ctx, s.db)
	if removed && !Owned(dir) { // record it, or the new database would hide the removal from the service
		f := Finding{Problem: FileName + " was removed, and all history with it; a new one takes its place"}
		s.damage.add(f)
		_ = s.db.write(ctx, synced, func(t *tx) error { return t.appendEvents(f.event()) }) // reading must work even so
	}
	return s, nil
}

// OpenCopy opens a backup for reading only.
func OpenCopy(ctx context.Context, path string) (*Store, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if file, err := os.Stat(path); err != nil {
		return nil, err
	} else if !file.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file; name a backup", path)
	}
	s := &Store{dir: filepath.Dir(path), backupPath: path, options: Options{Log: zerolog.Nop()}}
	if s.db, err = s.connect(path, "ro"); err == nil {
		err = s.db.upgrade(ctx, false)
	}
	if err != nil {
		return nil, errors.Join(s.wrapError("opening", err), s.release())
	}
	return s, nil
}

// OpenOrSetAside is Open for salvage: if SQLite finds the database damaged and no service is running, it is set aside
// and a new one is opened.
func OpenOrSetAside(ctx context.Context, dir string) (*Store, error) {
	s, cause := Open(ctx, dir)
	if Owned(dir) {
		return s, cause
	}
	if cause == nil {
		cause = s.read(ctx, (*tx).checkIntegrity)
		if cause == nil {
			return s, nil
		}
		_ = s.Close()
	}
	if !isCorrupt(cause) {
		return nil, cause
	}
	s, err := newStore(dir, Options{Log: zerolog.Nop()})
	if err != nil {
		return nil, err
	}
	lock := s.fileLock(serviceLockFile)
	defer lock.Close()
	if locked, _ := lock.TryLock(); !locked {
		return nil, cause
	}
	f, err := s.setAside(errors.Unwrap(cause)) // without the advice
	if err == nil {
		s.db, err = s.openDatabase(ctx)
	}
	if err == nil {
		err = s.write(ctx, func(t *tx) error { return t.appendEvents(f.event()) })
	}
	if err != nil {
		return nil, errors.Join(s.wrapError("replacing", err), s.release())
	}
	return s, nil
}

// Removed reports whether dir has had a database and has none now.
func Removed(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, FileName))
	marker, markerErr := os.Stat(filepath.Join(dir, createLockFile))
	return errors.Is(err, fs.ErrNotExist) && markerErr == nil && marker.Size() > 0
}

// wasRemoved reports whether the database is gone without having been set aside.
func (s *Store) wasRemoved() bool { return Removed(s.dir) && len(s.SetAside()) == 0 }

// Own opens the store in dir for the service, of which a folder can have one, and records the start.
// It sets a damaged database aside. On a full disk it succeeds, and holds scans until there is room.
func Own(ctx context.Context, dir string, options Options) (*Store, error) {
	s, err := newStore(dir, options)
	if err != nil {
		return nil, err
	}
	// Owned holds the lock for a moment, so one failed attempt does not prove that a service has it.
	lockCtx, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
	defer cancel()
	s.serviceLock = s.fileLock(serviceLockFile)
	if _, err := s.serviceLock.TryLockContext(lockCtx, 20*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%w: %s; stop that one, or give this one its own data_dir", ErrOwned, s.dir)
	} else if err != nil {
		return nil, s.wrapError("locking", err)
	}
	s.writer = newWriter(s)
	if s.wasRemoved() {
		s.reportDamage(Finding{Problem: FileName + " was removed while the service was stopped; logging goes on in a new one"})
	}
	if err := s.writer.commit(ctx); err != nil && !isDiskError(err) && !isBusy(err) {
		return nil, errors.Join(s.wrapError("opening", err), s.release())
	}
	go s.writer.run()
	return s, nil
}

// Owned reports whether a service is running on dir.
func Owned(dir string) bool {
	lock := flock.New(filepath.Join(dir, serviceLockFile), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return err == nil && !free
}
