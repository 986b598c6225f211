// This file holds the Store type, Close, and the helpers that run a transaction on the current database.

package storage

import (
	"context"
	"errors"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/rs/zerolog"
)

// FileName is the database's name in the data folder.
const FileName = "looplog.db"

const (
	serviceLockFile = "service.lock"
	createLockFile  = "create.lock"
	importLockFile  = "import.lock"

	closeTimeout = 2 * time.Second // for packing and sealing after the last commit; a whole stop may take five seconds
)

var (
	// ErrOwned means that a service is running on the data folder.
	ErrOwned = errors.New("another looplog service is using this data folder")
	// ErrNewer means that a later version of looplog wrote the store.
	ErrNewer = errors.New("the store was written by a newer looplog")
	// ErrConflict means that entries were appended since the caller read them.
	ErrConflict = errors.New("the batch records changed meanwhile")

	errNotOpen = errors.New("the database is not open")
	errClosed  = errors.New("the store is closed")
)

// Options are the service's settings for its store.
type Options struct {
	Log     zerolog.Logger
	Version string // of the program, for the start event
}

// Store is an open data folder. It is safe for concurrent use.
type Store struct {
	dir          string
	backupPath   string // set only for a backup opened by OpenCopy
	options      Options
	serviceLock  *flock.Flock // nil unless the store was opened by Own
	damage       damageLog
	commitSignal signal        // for Changed
	needsPack    chan struct{} // asks Maintain to pack the journal early

	mu      sync.Mutex
	db      *database // nil while it cannot be opened
	dbErr   error     // why db is nil
	writer  *Writer
	diskLow bool
}

func (s *Store) fileLock(name string) *flock.Flock {
	return flock.New(filepath.Join(s.dir, name), flock.SetPermissions(0o644))
}

// Dir returns the data folder.
func (s *Store) Dir() string { return s.dir }

func (s *Store) path() string { return filepath.Join(s.dir, FileName) }

// Changed returns a channel that is closed at this process's next commit of scans, events or entries.
func (s *Store) Changed() <-chan struct{} { return s.commitSignal.wait() }

// Close commits what the Writer holds and, for the service, records the stop.
func (s *Store) Close() error {
	s.mu.Lock()
	w := s.writer
	closed := errors.Is(s.dbErr, errClosed)
	s.mu.Unlock()
	if closed {
		return nil
	}
	var err error
	if w != nil {
		err = s.wrapError("committing the last scans to", w.stop())
	}
	if db, dbErr := s.database(); dbErr == nil && s.serviceLock != nil {
		ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
		defer cancel()
		if err := db.packAndSeal(ctx); err != nil {
			s.options.Log.Warn().Err(err).Msg("the last scans are stored, and will be compacted at the next start")
		} else {
			vacuumCtx, cancel := context.WithTimeout(ctx, closeTimeout/8)
			defer cancel()
			_ = db.vacuum(vacuumCtx, false) // the journal will reuse any free pages that remain
		}
	}
	return errors.Join(err, s.release())
}

// release closes the database and releases the service lock.
func (s *Store) release() error {
	err := s.closeDatabase(errClosed)
	if s.serviceLock != nil {
		err = errors.Join(err, s.serviceLock.Close())
	}
	return err
}

// closeDatabase closes the database. Later calls that need it fail with reason.
func (s *Store) closeDatabase(reason error) error {
	s.mu.Lock()
	db := s.db
	s.db, s.dbErr = nil, reason
	s.mu.Unlock()
	if db == nil {
		return nil
	}
	return db.close()
}

// database returns the open database. Work that spans several transactions must keep using the one it got, since the
// service may replace a damaged database at any time.
func (s *Store) database() (*database, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.db == nil {
		return nil, s.dbErr
	}
	return s.db, nil
}

// withDatabase runs work on the open database, and passes its error through wrapError.
func (s *Store) withDatabase(action string, work func(*database) error) error {
	db, err := s.database()
	if err == nil {
		err = work(db)
	}
	return s.wrapError(action, err)
}

func (s *Store) read(ctx context.Context, work func(*tx) error) error {
	return s.withDatabase("reading", func(db *database) error { return db.read(ctx, work) })
}

func (s *Store) write(ctx context.Context, work func(*tx) error) error {
	return s.withDatabase("writing to", func(db *database) error { return db.write(ctx, synced, work) })
}
