// This file holds the status that a running bus reports for itself and its devices.

package collector

import "time"

// BusStatus is the state of one bus since it was started.
type BusStatus struct {
	Name        string         `json:"name"`
	Port        string         `json:"port"`
	Protocol    string         `json:"protocol"`
	Error       string         `json:"error,omitempty"` // why the port is not open
	ScanSeconds float64        `json:"scan_seconds"`    // the sum over its online devices' last scans
	Devices     []DeviceStatus `json:"devices"`
}

// DeviceStatus is the state of one device since its bus was started.
type DeviceStatus struct {
	Name            string    `json:"name"`
	Model           string    `json:"model"`
	Address         int       `json:"address"`
	Online          bool      `json:"online"`
	LastScan        time.Time `json:"last_scan,omitzero"` // the last one that was answered
	ScanSeconds     float64   `json:"scan_seconds"`
	IntervalSeconds float64   `json:"interval_seconds"` // from the last scan's due time to the next
	Scans           int64     `json:"scans"`
	Missed          int64     `json:"missed"` // due while the bus was busy
	Errors          int64     `json:"errors"`
	LastError       string    `json:"last_error,omitempty"`
}

// updateStatus runs change under the lock that guards what Status reads.
func (b *Bus) updateStatus(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
}

// Status returns the state of the bus. It may be called at any time, and never waits for the line.
func (b *Bus) Status() BusStatus {
	status := BusStatus{
		Name: b.config.Name, Port: b.config.Port, Protocol: string(b.config.Protocol),
		Devices: make([]DeviceStatus, len(b.devices)),
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	status.Error = b.portError
	for i, d := range b.devices {
		status.Devices[i] = d.status
		if d.status.Online {
			status.ScanSeconds += d.status.ScanSeconds
		}
	}
	return status
}
