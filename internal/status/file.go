// This file writes and reads the status file, through which other processes see a running service.

package status

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"time"
)

const (
	fileName = "status"
	// fileBlock is the step in which the file grows. The padding leaves room for error messages once the disk is full.
	fileBlock = 4096
)

// FileContent is the content of the status file.
type FileContent struct {
	Status
	// Reloaded is the id of the last reload request that was answered, and ReloadError why it was refused.
	Reloaded    string `json:"reloaded,omitempty"`
	ReloadError string `json:"reload_error,omitempty"`
}

// File publishes the status: a line of JSON, then its CRC-32. It is overwritten in place,
// which works on a full disk and while a reader on Windows has it open; the CRC exposes a torn read.
type File struct {
	path string
	size int
	buf  bytes.Buffer
}

// NewFile returns the status file of a data folder.
func NewFile(dir string) *File { return &File{path: filepath.Join(dir, fileName)} }

// Write replaces the published status.
func (f *File) Write(p FileContent) error {
	f.buf.Reset()
	if err := json.NewEncoder(&f.buf).Encode(p); err != nil {
		return err
	}
	fmt.Fprintf(&f.buf, "%08x\n", crc32.ChecksumIEEE(f.buf.Bytes()))
	needed := f.buf.Len()
	if paddedSize := (needed + needed/4 + 2*fileBlock - 1) / fileBlock * fileBlock; f.size < paddedSize {
		f.buf.Write(bytes.Repeat([]byte{'\n'}, paddedSize-needed))
	}
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	n, err := file.Write(f.buf.Bytes())
	f.size = max(f.size, n)
	if n >= needed { // only padding can be missing
		err = nil
	}
	return errors.Join(err, file.Close())
}

// Remove deletes the file. It is called when the service stops.
func (f *File) Remove() error { return os.Remove(f.path) }

// Read returns what the service last published in a data folder. It retries a torn read.
func Read(dir string) (FileContent, error) {
	path := filepath.Join(dir, fileName)
	for range 20 {
		data, err := os.ReadFile(path)
		if err != nil {
			return FileContent{}, err
		}
		end := bytes.IndexByte(data, '\n') + 1
		if end > 0 && bytes.HasPrefix(data[end:], fmt.Appendf(nil, "%08x\n", crc32.ChecksumIEEE(data[:end]))) {
			var p FileContent
			return p, json.Unmarshal(data[:end], &p)
		}
		time.Sleep(5 * time.Millisecond)
	}
	return FileContent{}, fmt.Errorf("%s is incomplete; the disk may be full", path)
}
