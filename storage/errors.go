package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"syscall"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"looplog/storage/wire"
)

// errLockTimeout means that the write lock could not be had in time.
var errLockTimeout = errors.New("the database is locked")

// errStale means that another compaction did the same work first.
var errStale = errors.New("the store changed meanwhile")

func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		if e.Code() == sqlite3.SQLITE_IOERR_SHORT_READ { // the file ends inside a page, and the disk is not to blame
			return sqlite3.SQLITE_CORRUPT
		}
		return e.Code() & 0xff
	}
	return sqlite3.SQLITE_OK
}

// isCorrupt reports whether trying again cannot help because of what the file holds.
// The store's statements are fixed, so a plain SQL error or a broken constraint means that too.
func isCorrupt(err error) bool {
	switch sqliteCode(err) {
	case sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_TOOBIG:
		return true
	}
	return errors.Is(err, wire.ErrDamaged)
}

// mayBeReadError reports whether damage is worth a second look: SQLite calls the file corrupt when one read of the disk fails.
func mayBeReadError(err error) bool { return sqliteCode(err) == sqlite3.SQLITE_CORRUPT }

// Damaged reports whether an error of this package comes from what the file holds.
func Damaged(err error) bool { return isCorrupt(err) }

// isDiskError reports whether the disk is full or failing, which may pass.
func isDiskError(err error) bool {
	code := sqliteCode(err)
	return code == sqlite3.SQLITE_FULL || code == sqlite3.SQLITE_IOERR || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}

func isBusy(err error) bool {
	return sqliteCode(err) == sqlite3.SQLITE_BUSY || errors.Is(err, errLockTimeout)
}

// wrapError adds to an error what was being done, where, and what the user can do.
func (s *Store) wrapError(action string, err error) error {
	advice := ""
	switch code := sqliteCode(err); {
	case err == nil, errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, ErrNewer):
		advice = "; install the newer looplog again, or choose another data_dir"
	case isCorrupt(err):
		advice = "; the database is damaged: see `looplog salvage --help`"
	case isDiskError(err):
		advice = "; the disk is full or failing: free some space"
	case isBusy(err):
		advice = "; another program holds the database: close it"
	case code == sqlite3.SQLITE_READONLY, code == sqlite3.SQLITE_CANTOPEN, errors.Is(err, fs.ErrPermission):
		advice = "; run this as a user who may write to the data folder"
	}
	return fmt.Errorf("%s the store in %s: %w%s", action, cmp.Or(s.backupPath, s.dir), err, advice)
}
