// Package atomicfile writes a file so that it is either whole or as it was, even after a power cut.
package atomicfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// Write gives write a temporary file beside path, and renames it to path once it is complete and synced.
// An error from write is returned as it is. A path that is a device or a pipe is written directly.
func Write(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return writeFile(path, path, 0, write)
	}
	dir := filepath.Dir(path)
	temporary := filepath.Join(dir, ".looplog-"+rand.Text()[:10]+".tmp")
	defer os.Remove(temporary)
	if err := writeFile(path, temporary, os.O_CREATE|os.O_EXCL, write); err != nil {
		return err
	}
	if err := os.Rename(temporary, path); err != nil {
		return fmt.Errorf("replacing %s: %w; if it is open in another program, close it", path, withoutPath(err))
	}
	if folder, err := os.Open(dir); err == nil {
		_ = folder.Sync() // Windows and some network drives cannot sync a folder
		folder.Close()
	}
	return nil
}

// writeFile opens path and gives it to write. It syncs a file that it creates. Errors name shownPath.
func writeFile(shownPath, path string, createFlags int, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|createFlags, 0o666)
	if err != nil {
		return fmt.Errorf("creating %s: %w; check that its folder exists and may be written to", shownPath, withoutPath(err))
	}
	defer f.Close()
	buffered := bufio.NewWriterSize(f, 64<<10)
	if err := write(buffered); err != nil {
		return err
	}
	if err = buffered.Flush(); err == nil && createFlags != 0 {
		err = f.Sync()
	}
	if err := cmp.Or(err, f.Close()); err != nil {
		return fmt.Errorf("writing %s: %w; check the disk's free space", shownPath, withoutPath(err))
	}
	return nil
}

// withoutPath drops the temporary file's name from an error.
func withoutPath(err error) error { return cmp.Or(errors.Unwrap(err), err) }
