//go:build unix

package storage

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// freeBytes returns the room that an ordinary user has on the disk that holds dir.
func freeBytes(dir string) (int64, error) {
	var fs unix.Statfs_t
	err := unix.Statfs(dir, &fs)
	return int64(fs.Bavail * uint64(fs.Bsize)), err
}

// chownToFolder gives a file that root has made to the owner of its folder, so that a command run with sudo does not lock the service out.
func chownToFolder(path string) {
	var folder unix.Stat_t
	if os.Geteuid() == 0 && unix.Stat(filepath.Dir(path), &folder) == nil {
		_ = os.Lchown(path, int(folder.Uid), int(folder.Gid)) // some file systems have no owners
	}
}
