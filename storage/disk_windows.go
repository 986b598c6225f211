// This file holds the disk operations that are specific to Windows.

package storage

import "golang.org/x/sys/windows"

// freeBytes returns the space available to this user on the disk that holds dir.
func freeBytes(dir string) (int64, error) {
	name, err := windows.UTF16PtrFromString(dir)
	if err != nil {
		return 0, err
	}
	var free uint64
	err = windows.GetDiskFreeSpaceEx(name, &free, nil, nil)
	return int64(free), err
}

// chownToFolder does nothing: a new file inherits its folder's permissions.
func chownToFolder(string) {}
