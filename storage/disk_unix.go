//go:build unix

// This file holds the disk operations that are specific to Unix.

package storage

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// freeBytes returns the space available to an ordinary user on the disk that holds dir.
func freeBytes(dir string) (int64, error) {
	var fs unix.Statfs_t
	err := unix.Statfs(dir, &fs)
	return int64(fs.Bavail * uint64(fs.Bsize)), err
}

// chownToFolder gives a file that root created to the owner of its folder, so that a command run with sudo does not
// lock the service out.
func chownToFolder(path string) {
	var folder unix.Stat_t
	if os.Geteuid() == 0 && unix.Stat(filepath.Dir(path), &folder) == nil {
		_ = os.Lchown(path, int(folder.Uid), int(folder.Gid)) // some file systems have no owners
	}
}
