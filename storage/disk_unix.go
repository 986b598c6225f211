//go:build unix

package storage

import "golang.org/x/sys/unix"

// freeBytes returns the room that an ordinary user has on the disk that holds dir.
func freeBytes(dir string) (int64, error) {
	var fs unix.Statfs_t
	err := unix.Statfs(dir, &fs)
	return int64(fs.Bavail * uint64(fs.Bsize)), err
}
