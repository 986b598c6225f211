// This file serves the routes that add entries to the book: starting and stopping a batch, its fields and its notes.

package web

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"

	"looplog/export/batch"
)

// signed holds the author and reason that every entry's request may carry.
// Its name shows in the JSON decoder's error messages.
type signed struct {
	Who string `json:"who"`
	Why string `json:"why"`
}

// author defaults to the client's address, because an empty name would mean looplog itself.
func (s signed) author(r *http.Request) batch.Author {
	return batch.Author{Who: cmp.Or(strings.TrimSpace(s.Who), "web "+clientAddr(r).String()), Why: s.Why}
}

func fieldEdits(fields batch.Fields, add bool) []batch.Edit {
	var list []batch.Edit
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		list = append(list, batch.Edit{Field: name, Value: fields[name], Add: add})
	}
	return list
}

func (s *Server) startBatch(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[struct {
		signed
		Name   string       `json:"name"`
		Fields batch.Fields `json:"fields"`
	}](r)
	if err != nil {
		return err
	}
	if body.Name == "" {
		return badRequest(`name the furnace, as in {"name": "oven1"}`)
	}
	started, err := s.deps.Book.Start(r.Context(), body.Name, fieldEdits(body.Fields, false), body.author(r))
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusCreated, started)
}

func (s *Server) stopBatch(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[signed](r)
	if err != nil {
		return err
	}
	stopped, err := s.deps.Book.Stop(r.Context(), r.PathValue("id"), nil, body.author(r))
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, stopped)
}

func (s *Server) setFields(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[struct {
		signed
		Fields batch.Fields `json:"fields"`
		Add    bool         `json:"add"`
	}](r)
	if err != nil {
		return err
	}
	if len(body.Fields) == 0 {
		return badRequest(`give a field, as in {"fields": {"lot": "L42"}}`)
	}
	if err := s.deps.Book.Set(r.Context(), r.PathValue("id"), fieldEdits(body.Fields, body.Add), body.author(r)); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (s *Server) addNote(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[struct {
		signed
		Text string `json:"text"`
	}](r)
	if err != nil {
		return err
	}
	if err := s.deps.Book.Note(r.Context(), r.PathValue("id"), body.Text, body.author(r)); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}
