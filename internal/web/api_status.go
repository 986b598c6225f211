// This file serves the service's status, /healthz, and the info that the page starts from.

package web

import (
	"cmp"
	"net/http"
	"time"

	"looplog/export/batch"
)

func (s *Server) getStatus(w http.ResponseWriter, _ *http.Request) error {
	return writeJSON(w, http.StatusOK, s.deps.Status())
}

type health struct {
	Status string `json:"status"`
}

func (s *Server) getHealth(w http.ResponseWriter, r *http.Request) error {
	failure := s.deps.Status().Failure()
	if failure == "" {
		return writeJSON(w, http.StatusOK, health{"ok"})
	}
	if !s.auth.authorized(r) {
		failure = "sign in to see why" // the reason can name folders
	}
	return newAPIError(http.StatusServiceUnavailable, "not_logging", "nothing is being logged: %s", failure)
}

// info is what the page needs before it draws. An unauthorized client gets only enough for the sign-in form.
type info struct {
	Language         string       `json:"language"`
	PasswordRequired bool         `json:"password"`
	SignedIn         bool         `json:"signed_in"`
	Site             string       `json:"site,omitempty"`
	Version          string       `json:"version,omitempty"`
	Simulated        bool         `json:"simulated,omitzero"`
	Time             batch.Time   `json:"time,omitzero"`
	Timezone         string       `json:"timezone,omitempty"`
	Offsets          []zoneOffset `json:"offsets,omitempty"`
}

// zoneOffset is the plant's offset from UTC from one moment until the next entry's.
type zoneOffset struct {
	From    batch.Time `json:"from"`
	Seconds int        `json:"seconds"`
}

func (s *Server) getInfo(w http.ResponseWriter, r *http.Request) error {
	reply := info{Language: cmp.Or(s.deps.Language, "en"), PasswordRequired: s.auth.required(), SignedIn: s.auth.authorized(r)}
	if reply.SignedIn {
		now := time.Now()
		simulated, _ := s.deps.Store.State(r.Context(), batch.SimulatedKey) // the page must open on a failing store too
		reply.Simulated = simulated != ""
		reply.Site = s.deps.Site
		reply.Version = s.deps.Version
		reply.Time = s.localTime(now)
		reply.Timezone = s.deps.Zone.String()
		reply.Offsets = s.zoneOffsets(now.AddDate(5, 0, 0))
	}
	return writeJSON(w, http.StatusOK, reply)
}

// zoneOffsets lists the zone's offsets from 1980 on, because the machine's own zone has no name that a browser knows.
func (s *Server) zoneOffsets(until time.Time) []zoneOffset {
	var offsets []zoneOffset
	for t := time.Date(1980, 1, 1, 0, 0, 0, 0, s.deps.Zone); t.Before(until); {
		_, seconds := t.Zone()
		offsets = append(offsets, zoneOffset{s.localTime(t), seconds})
		_, next := t.ZoneBounds()
		if !next.After(t) {
			break
		}
		t = next
	}
	return offsets
}
