// Package status holds a snapshot of the service's state, which the command line, the page and the webhook show.
package status

import (
	"time"

	"looplog/collector"
	"looplog/export/influx"
	"looplog/storage"
)

// Status is the state of a logger at one moment.
type Status struct {
	Site         string                `json:"site"`
	Version      string                `json:"version"`
	Running      bool                  `json:"running"`
	Time         time.Time             `json:"time"`
	Started      time.Time             `json:"started,omitzero"`
	Buses        []collector.BusStatus `json:"buses"`
	Store        storage.Health        `json:"store"`
	Destinations []influx.Status       `json:"destinations"`
	Warnings     []string              `json:"warnings"` // other problems, such as a CSV file that is locked
}

// New returns an empty status with the current time. Its lists are empty, not null, in JSON.
func New(site, version string) Status {
	return Status{
		Site: site, Version: version, Time: time.Now(),
		Buses: []collector.BusStatus{}, Destinations: []influx.Status{}, Warnings: []string{},
	}
}

// Failure says why nothing is being logged, or returns "" while logging works.
func (s Status) Failure() string {
	if s.Store.Error != "" {
		return "the store is not writable: " + s.Store.Error
	}
	offline := 0
	for _, bus := range s.Buses {
		for _, device := range bus.Devices {
			if device.Online {
				return ""
			}
			offline++
		}
	}
	if offline > 0 {
		return "no device answers"
	}
	return ""
}
