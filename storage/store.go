// Package storage is the database: outage buffer and historian in one SQLite file.
//
// Scans are committed to a journal, packed into columnar chunks in the background, and summarised by the day.
// Each device's scans are numbered in the order they were stored, and keep their numbers through compaction;
// cursors and the hash chain rest on those numbers. docs/store-format.md describes the file.
package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gofrs/flock"
	"github.com/rs/zerolog"
)

// FileName is the database's name in the data folder.
const FileName = "looplog.db"

const (
	ownerLock  = "service.lock"
	createLock = "create.lock"
	importLock = "import.lock"

	closeBudget = 2 * time.Second // for tidying up after the last commit; a stop has five in all
)

var (
	// ErrOwned means that a service is running on the data folder.
	ErrOwned = errors.New("another looplog service is using this data folder")
	// ErrNewer means that a later version of looplog wrote the store.
	ErrNewer = errors.New("the store was written by a newer looplog")
	// ErrConflict means that entries were appended since the caller read them.
	ErrConflict = errors.New("the batch records changed meanwhile")

	errUnopened = errors.New("the database is not open")
	errClosed   = errors.New("the store is closed")
)

// Options are the service's settings for its store.
type Options struct {
	Log     zerolog.Logger
	Version string // of the program, for the start event
}

// Store is an open data folder. It is safe for concurrent use.
type Store struct {
	dir     string
	copy    string // the file, if this is a backup opened for reading
	options Options
	owner   *flock.Flock // nil unless this is the service's
	damage  damageLog
	commits signal
	crowded chan struct{} // asks Maintain to pack the journal early

	mu      sync.Mutex
	db      *database // nil while it cannot be opened, and then absent says why
	absent  error
	writer  *Writer
	diskLow bool
}

func newStore(dir string, options Options) (*Store, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = os.MkdirAll(dir, 0o755)
	}
	if err != nil {
		return nil, fmt.Errorf("creating the data folder: %w; check data_dir and who may write there", err)
	}
	return &Store{dir: dir, options: options, crowded: make(chan struct{}, 1), absent: errUnopened}, nil
}

// Open opens the store in dir for a command, whether or not the service is running. It creates a missing one.
func Open(ctx context.Context, dir string) (*Store, error) {
	s, err := newStore(dir, Options{Log: zerolog.Nop()})
	if err != nil {
		return nil, err
	}
	removed := s.vanished()
	if s.db, err = s.openDatabase(ctx); isDiskFault(err) {
		s.db, err = s.openFrozen(ctx, err)
	}
	if err != nil {
		return nil, s.explain("opening", err)
	}
	s.rescueLog(ctx, s.db)
	if removed && !Owned(dir) { // or the new database would hide it from the service
		f := Finding{Problem: FileName + " was removed, and all history with it; a new one takes its place"}
		s.damage.note(f)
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
	s := &Store{dir: filepath.Dir(path), copy: path, options: Options{Log: zerolog.Nop()}}
	if s.db, err = s.connect(path, "ro"); err == nil {
		err = s.db.upgrade(ctx, false)
	}
	if err != nil {
		return nil, errors.Join(s.explain("opening", err), s.release())
	}
	return s, nil
}

// OpenOrSetAside is Open for a rescue: if the database is damaged anywhere that SQLite can see,
// and no service is running, it is set aside and a new one is opened.
func OpenOrSetAside(ctx context.Context, dir string) (*Store, error) {
	s, cause := Open(ctx, dir)
	if Owned(dir) {
		return s, cause
	}
	if cause == nil {
		if cause = s.read(ctx, (*tx).probe); cause == nil {
			return s, nil
		}
		_ = s.Close()
	}
	if !isDamage(cause) {
		return nil, cause
	}
	s, err := newStore(dir, Options{Log: zerolog.Nop()})
	if err != nil {
		return nil, err
	}
	lock := s.lock(ownerLock)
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
		return nil, errors.Join(s.explain("replacing", err), s.release())
	}
	return s, nil
}

// Removed reports whether dir has had a database and has none now.
func Removed(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, FileName))
	note, noteErr := os.Stat(filepath.Join(dir, createLock))
	return errors.Is(err, fs.ErrNotExist) && noteErr == nil && note.Size() > 0
}

// vanished reports whether the database is gone without having been set aside.
func (s *Store) vanished() bool { return Removed(s.dir) && len(s.SetAside()) == 0 }

// Own opens the store in dir for the service, of which a folder can have one, and records the start.
// It sets a damaged database aside. On a full disk it succeeds, and holds scans until there is room.
func Own(ctx context.Context, dir string, options Options) (*Store, error) {
	s, err := newStore(dir, options)
	if err != nil {
		return nil, err
	}
	// Owned holds the lock for a moment, so one refusal does not prove that a service has it.
	patience, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
	defer cancel()
	s.owner = s.lock(ownerLock)
	if _, err := s.owner.TryLockContext(patience, 20*time.Millisecond); errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%w: %s; stop that one, or give this one its own data_dir", ErrOwned, s.dir)
	} else if err != nil {
		return nil, s.explain("locking", err)
	}
	if s.writer = newWriter(s); s.vanished() {
		s.report(Finding{Problem: FileName + " was removed while the service was stopped; logging goes on in a new one"})
	}
	if err := s.writer.commit(ctx); err != nil && !isDiskFault(err) && !isBusy(err) {
		return nil, errors.Join(s.explain("opening", err), s.release())
	}
	go s.writer.run()
	return s, nil
}

// Owned reports whether a service is running on dir.
func Owned(dir string) bool {
	lock := flock.New(filepath.Join(dir, ownerLock), flock.SetFlag(os.O_RDONLY))
	defer lock.Close()
	free, err := lock.TryRLock()
	return err == nil && !free
}

func (s *Store) lock(name string) *flock.Flock {
	return flock.New(filepath.Join(s.dir, name), flock.SetPermissions(0o644))
}

// Dir returns the data folder.
func (s *Store) Dir() string { return s.dir }

func (s *Store) path() string { return filepath.Join(s.dir, FileName) }

// Changed returns a channel that is closed at this process's next commit of scans, events or entries.
func (s *Store) Changed() <-chan struct{} { return s.commits.wait() }

// Close commits what the Writer holds and, for the service, records the stop.
func (s *Store) Close() error {
	s.mu.Lock()
	w, closed := s.writer, errors.Is(s.absent, errClosed)
	s.mu.Unlock()
	if closed {
		return nil
	}
	var err error
	if w != nil {
		err = s.explain("committing the last scans to", w.stop())
	}
	if db, absent := s.database(); absent == nil && s.owner != nil {
		ctx, cancel := context.WithTimeout(context.Background(), closeBudget)
		defer cancel()
		if err := db.packAndSeal(ctx); err != nil {
			s.options.Log.Warn().Err(err).Msg("the last scans are stored, and will be compacted at the next start")
		} else {
			brief, cancel := context.WithTimeout(ctx, closeBudget/8)
			defer cancel()
			_ = db.vacuum(brief, false) // what is left stays for the journal
		}
	}
	return errors.Join(err, s.release())
}

func (s *Store) release() error {
	err := s.detach(errClosed)
	if s.owner != nil {
		err = errors.Join(err, s.owner.Close())
	}
	return err
}

// detach closes the database, after which its users get the given reason.
func (s *Store) detach(reason error) error {
	s.mu.Lock()
	db := s.db
	s.db, s.absent = nil, reason
	s.mu.Unlock()
	if db == nil {
		return nil
	}
	return db.close()
}

// database returns the open database. Work of several transactions keeps to the one it got,
// since the service replaces a damaged database while it runs.
func (s *Store) database() (*database, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.db == nil {
		return nil, s.absent
	}
	return s.db, nil
}

// with runs work on the database, and explains its error.
func (s *Store) with(doing string, work func(*database) error) error {
	db, err := s.database()
	if err == nil {
		err = work(db)
	}
	return s.explain(doing, err)
}

func (s *Store) read(ctx context.Context, work func(*tx) error) error {
	return s.with("reading", func(db *database) error { return db.read(ctx, work) })
}

func (s *Store) write(ctx context.Context, work func(*tx) error) error {
	return s.with("writing to", func(db *database) error { return db.write(ctx, synced, work) })
}

// signal wakes any number of waiters, and costs nothing while there are none.
type signal struct {
	mu sync.Mutex
	ch chan struct{}
}

func (s *signal) wait() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ch == nil {
		s.ch = make(chan struct{})
	}
	return s.ch
}

func (s *signal) raise() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ch != nil {
		close(s.ch)
		s.ch = nil
	}
}
