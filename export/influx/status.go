package influx

import "time"

// Status is the state of one destination. It never holds a token.
type Status struct {
	Name        string    `json:"name"`
	URL         string    `json:"url"`
	Backlog     int64     `json:"backlog"`                // samples stored and not yet acknowledged
	Oldest      time.Time `json:"oldest,omitzero"`        // of the backlog
	Refused     int64     `json:"refused"`                // samples that it will never accept, since the store began
	LastRefusal string    `json:"last_refusal,omitempty"` // the destination's own words
	LastSuccess time.Time `json:"last_success,omitzero"`  // since the service started
	Error       string    `json:"error,omitempty"`        // why sending fails now
}
