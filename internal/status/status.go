// Package status is the service's account of itself, as the command line, the page and the webhook show it.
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
	Warnings     []string              `json:"warnings"` // faults outside the above, such as a CSV file that is locked
}

// New returns the present status of a logger with nothing in it; its lists are empty, not null, in JSON.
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
	lost := 0
	for _, bus := range s.Buses {
		for _, device := range bus.Devices {
			if device.Online {
				return ""
			}
			lost++
		}
	}
	if lost > 0 {
		return "no device answers"
	}
	return ""
}
