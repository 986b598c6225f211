// This file reports the state of the store and its disk.

package storage

import (
	"os"
	"time"
)

// Health is the state of the store and its disk.
type Health struct {
	Error        string    `json:"error,omitempty"` // why scans cannot be committed now
	LastCommit   time.Time `json:"last_commit,omitzero"`
	Samples      int64     `json:"samples"`       // committed since the service started
	HeldScans    int64     `json:"held_scans"`    // waiting in memory for the disk
	DroppedScans int64     `json:"dropped_scans"` // since the service started
	Bytes        int64     `json:"bytes"`         // the database files
	FreeBytes    int64     `json:"free_bytes"`
	DiskLow      bool      `json:"disk_low"`
	SetAside     []string  `json:"set_aside,omitempty"` // damaged databases kept in the data folder
}

// Health returns the state of the store and its disk.
func (w *Writer) Health() Health {
	w.mu.Lock()
	h := w.health
	if h.Error != "" {
		h.HeldScans = int64(len(w.scans))
	}
	w.mu.Unlock()
	return w.store.addDiskState(h)
}

// Health returns the state of the store and its disk. The counts of scans are those of its own Writer.
func (s *Store) Health() Health {
	s.mu.Lock()
	w := s.writer
	s.mu.Unlock()
	if w == nil {
		return s.addDiskState(Health{})
	}
	return w.Health()
}

// Alive returns what the Writer's Alive does.
func (s *Store) Alive() time.Time { return s.Writer().Alive() }

func (s *Store) addDiskState(h Health) Health {
	for _, suffix := range [...]string{"", "-wal", "-shm"} {
		if file, err := os.Stat(s.path() + suffix); err == nil {
			h.Bytes += file.Size()
		}
	}
	h.FreeBytes, _ = freeBytes(s.dir) // zero if the system cannot tell
	h.SetAside = s.SetAside()
	s.mu.Lock()
	defer s.mu.Unlock()
	h.DiskLow = s.diskLow
	return h
}
