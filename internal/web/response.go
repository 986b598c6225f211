package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"looplog/export/batch"
	"looplog/export/csv"
	"looplog/export/report"
)

// refusal is an error that is the client's to mend. Code is stable, for scripts and for the page's translations.
type refusal struct {
	Message    string `json:"error"`
	Code       string `json:"code"`
	status     int
	retryAfter time.Duration
}

func (r *refusal) Error() string { return r.Message }

func refuse(status int, code, format string, args ...any) *refusal {
	return &refusal{Message: fmt.Sprintf(format, args...), Code: code, status: status}
}

func badRequest(format string, args ...any) *refusal {
	return refuse(http.StatusBadRequest, "bad_request", format, args...)
}

func refusalOf(err error) *refusal {
	if own, ok := errors.AsType[*refusal](err); ok {
		return own
	}
	switch {
	case errors.Is(err, batch.ErrInvalid):
		return badRequest("%v", err)
	case errors.Is(err, batch.ErrNotFound):
		return refuse(http.StatusNotFound, "unknown_batch", "%v", err)
	case errors.Is(err, batch.ErrState):
		return refuse(http.StatusConflict, "wrong_state", "%v", err)
	case errors.Is(err, csv.ErrTooLarge):
		return refuse(http.StatusBadRequest, "sheet_too_large", "%v", err)
	case errors.Is(err, report.ErrNoFont):
		return refuse(http.StatusNotImplemented, "no_font", "%v", err)
	}
	return refuse(http.StatusInternalServerError, "internal", "%v", err)
}

// handler answers a request, or returns an error for answer to send.
type handler func(http.ResponseWriter, *http.Request) error

// answer sends a handler's error as JSON.
func (s *Server) answer(h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		err := h(w, r)
		if err == nil {
			return
		}
		reply := refusalOf(err)
		if body, ok := w.(*impatientWriter); ok && body.began {
			s.deps.Log.Debug().Err(err).Str("path", r.URL.Path).Msg("an answer was broken off")
			panic(http.ErrAbortHandler) // half a file must not look like a whole one
		}
		if reply.status == http.StatusInternalServerError && r.Context().Err() == nil {
			s.deps.Log.Warn().Err(err).Str("path", r.URL.Path).Msg("a request failed")
		}
		if reply.retryAfter > 0 {
			w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(reply.retryAfter.Seconds()))))
		}
		w.Header().Del("Content-Disposition")
		_ = writeJSON(w, reply.status, reply) // fails only when the client has gone
	})
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) error {
	data, err := json.Marshal(body)
	if err != nil {
		return fmt.Errorf("encode the answer: %w", err)
	}
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	_, err = w.Write(append(data, '\n'))
	return err
}

// newest returns the last limit items of a list that is oldest first, newest first, and whether that left any out.
func newest[T any](items []T, limit int) ([]T, bool) {
	kept := append([]T{}, items[max(0, len(items)-limit):]...)
	slices.Reverse(kept)
	return kept, len(items) > limit
}

// localTime returns t in the plant's zone, as every JSON response gives it. The zero time encodes as null.
func (s *Server) localTime(t time.Time) batch.Time { return batch.Time{Time: t.In(s.deps.Zone)} }
