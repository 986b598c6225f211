// This file holds Event and its kinds.

package point

import "time"

// EventKind names a kind of event. The strings are stored on disk and printed.
type EventKind string

// The kinds of event.
const (
	EventStart          EventKind = "start"
	EventStop           EventKind = "stop"
	EventUncleanStop    EventKind = "unclean_stop"
	EventDeviceLost     EventKind = "device_lost"
	EventDeviceBack     EventKind = "device_back"
	EventDeviceWarning  EventKind = "device_warning"
	EventSettingChanged EventKind = "setting_changed" // Point went from Old to New
	EventBusRestarted   EventKind = "bus_restarted"
	EventClockStep      EventKind = "clock_step" // the clock jumped from From to To
	EventDiskLow        EventKind = "disk_low"
	EventDataDropped    EventKind = "data_dropped" // scans between From and To could not be stored
	EventDataRefused    EventKind = "data_refused"
	EventStoreDamaged   EventKind = "store_damaged"
	EventRetention      EventKind = "retention"
	EventImport         EventKind = "import"
	EventConfigChanged  EventKind = "config_changed"
)

// Event is something that happened to the logger or a device. Only Time, Kind and Message are always set.
type Event struct {
	Time    time.Time `json:"time"`
	Kind    EventKind `json:"kind"`
	Device  string    `json:"device,omitempty"`
	Point   string    `json:"point,omitempty"`
	Message string    `json:"message"`
	Old     string    `json:"old,omitempty"`
	New     string    `json:"new,omitempty"`
	From    time.Time `json:"from,omitzero"`
	To      time.Time `json:"to,omitzero"`

	SalvagedFrom string `json:"salvaged_from,omitempty"` // the name of the file, if the event was first stored in another database
}

// EventKinds lists the kinds of event.
func EventKinds() []EventKind {
	return []EventKind{
		EventStart, EventStop, EventUncleanStop, EventDeviceLost, EventDeviceBack, EventDeviceWarning, EventSettingChanged,
		EventBusRestarted, EventClockStep, EventDiskLow, EventDataDropped, EventDataRefused, EventStoreDamaged,
		EventRetention, EventImport, EventConfigChanged,
	}
}
