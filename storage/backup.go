// This file writes backups, and keeps any output from overwriting the store's own files.

package storage

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Backup writes a consistent copy of the database to path while logging goes on. The file appears only when it is
// whole and synced. A file that is there already is kept, with an error that is fs.ErrExist, unless overwrite is set.
func (s *Store) Backup(ctx context.Context, path string, overwrite bool) error {
	if err := s.checkBackupTarget(path, overwrite); err != nil {
		return err
	}
	tmpPath := filepath.Join(filepath.Dir(path), ".looplog-"+rand.Text()[:10]+".tmp")
	file, err := os.OpenFile(tmpPath, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return fmt.Errorf("creating %s: %w; check that its folder exists and may be written to", path, errors.Unwrap(err))
	}
	defer func() {
		_ = file.Close()
		_ = os.Remove(tmpPath)
		_ = os.Remove(tmpPath + "-journal")
	}()
	err = s.withDatabase("copying", func(db *database) error {
		target, err := filepath.Abs(tmpPath)
		if err != nil {
			return err
		}
		_ = db.packAndSeal(ctx) // so that the chain covers all of the copy; a full disk must not prevent a backup
		return retryWhileBusy(ctx, func() error {
			_, err := db.pools[unsynced].ExecContext(ctx, "VACUUM INTO ?", target)
			return err
		})
	})
	if err == nil {
		err = errors.Join(file.Sync(), file.Close())
	}
	if err == nil {
		err = s.checkBackupTarget(path, overwrite)
	}
	if err == nil {
		err = renameDurably(tmpPath, path)
	}
	if err != nil {
		return fmt.Errorf("backing up to %s: %w", path, err)
	}
	return nil
}

// CheckOutput fails if writing to path would replace one of the store's own files.
func (s *Store) CheckOutput(path string) error {
	folder, _ := os.Stat(filepath.Dir(path))
	dataFolder, _ := os.Stat(s.dir)
	name := strings.ToLower(filepath.Base(path))
	if os.SameFile(folder, dataFolder) && (strings.HasPrefix(name, FileName) || strings.HasPrefix(name, damagedPrefix) ||
		strings.HasPrefix(name, salvagedPrefix) || strings.HasSuffix(name, ".lock")) || s.isOwnFile(path) {
		return fmt.Errorf("%s is a name that the store itself uses; choose another", path)
	}
	return nil
}

func (s *Store) checkBackupTarget(path string, overwrite bool) error {
	if err := s.CheckOutput(path); err != nil {
		return err
	}
	switch existing, err := os.Stat(path); {
	case err != nil:
		return nil
	case !existing.Mode().IsRegular():
		return fmt.Errorf("%s is not a file; name one, such as %s", path, filepath.Join(path, "looplog-backup.db"))
	case !overwrite:
		return fmt.Errorf("%s: %w", path, fs.ErrExist)
	}
	return nil
}

// isOwnFile reports whether path is the open database, its WAL or the WAL index.
func (s *Store) isOwnFile(path string) bool {
	file, _ := os.Stat(path)
	database, err := filepath.EvalSymlinks(s.path()) // SQLite keeps the WAL beside a link's target
	if err != nil {
		database = s.path()
	}
	for _, suffix := range [...]string{"", "-wal", "-shm"} {
		if storeFile, _ := os.Stat(database + suffix); os.SameFile(file, storeFile) {
			return true
		}
	}
	return false
}
