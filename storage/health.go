package storage

import "time"

// Health is the state of the store and its disk.
type Health struct {
	Error        string    `json:"error,omitempty"` // why scans cannot be committed now
	LastCommit   time.Time `json:"last_commit,omitzero"`
	Samples      int64     `json:"samples"`       // committed since the service started
	HeldScans    int64     `json:"held_scans"`    // waiting in memory for the disk
	DroppedScans int64     `json:"dropped_scans"` // given up since the service started
	Bytes        int64     `json:"bytes"`         // the database files
	FreeBytes    int64     `json:"free_bytes"`
	DiskLow      bool      `json:"disk_low"`
	SetAside     []string  `json:"set_aside,omitempty"` // damaged databases kept in the data folder
}
