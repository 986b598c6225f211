// This file classifies SQLite's errors, and adds advice for the user to them.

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

// errLockTimeout means that the write lock could not be taken in time.
var errLockTimeout = errors.New("the database is locked")

// errStale means that the data changed between a read and the write based on it, as when two compactions race.
var errStale = errors.New("the store changed meanwhile")

// sqliteCode returns the primary result code of an SQLite error, and SQLITE_OK for any other error.
func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		if e.Code() == sqlite3.SQLITE_IOERR_SHORT_READ { // the file ends inside a page: corruption, not a disk error
			return sqlite3.SQLITE_CORRUPT
		}
		return e.Code() & 0xff
	}
	return sqlite3.SQLITE_OK
}

// isCorrupt reports whether an error comes from the file's contents, so that a retry cannot help. The store's
// statements are fixed, so a plain SQL error or a constraint violation counts too.
func isCorrupt(err error) bool {
	switch sqliteCode(err) {
	case sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CONSTRAINT, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_TOOBIG:
		return true
	}
	return errors.Is(err, wire.ErrDamaged)
}

// mayBeReadError reports whether a corruption error is worth one retry: SQLite also reports corruption when a single
// read of the disk fails.
func mayBeReadError(err error) bool { return sqliteCode(err) == sqlite3.SQLITE_CORRUPT }

// Damaged reports whether an error of this package comes from what the file holds.
func Damaged(err error) bool { return isCorrupt(err) }

// isDiskError reports whether the disk is full or failing, which may be temporary.
func isDiskError(err error) bool {
	code := sqliteCode(err)
	return code == sqlite3.SQLITE_FULL || code == sqlite3.SQLITE_IOERR ||
		errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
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
