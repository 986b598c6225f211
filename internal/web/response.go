// This file writes JSON responses, and turns errors into HTTP statuses and error codes.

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

// apiError is an error response. Code is stable, for scripts and for the page's translations.
type apiError struct {
	Message    string `json:"error"`
	Code       string `json:"code"`
	status     int
	retryAfter time.Duration
}

func (e *apiError) Error() string { return e.Message }

func newAPIError(status int, code, format string, args ...any) *apiError {
	return &apiError{Message: fmt.Sprintf(format, args...), Code: code, status: status}
}

func badRequest(format string, args ...any) *apiError {
	return newAPIError(http.StatusBadRequest, "bad_request", format, args...)
}

// toAPIError maps an error to its status and code. An unknown one is an internal server error.
func toAPIError(err error) *apiError {
	if apiErr, ok := errors.AsType[*apiError](err); ok {
		return apiErr
	}
	switch {
	case errors.Is(err, batch.ErrInvalid):
		return badRequest("%v", err)
	case errors.Is(err, batch.ErrNotFound):
		return newAPIError(http.StatusNotFound, "unknown_batch", "%v", err)
	case errors.Is(err, batch.ErrState):
		return newAPIError(http.StatusConflict, "wrong_state", "%v", err)
	case errors.Is(err, csv.ErrTooLarge):
		return newAPIError(http.StatusBadRequest, "sheet_too_large", "%v", err)
	case errors.Is(err, report.ErrNoFont):
		return newAPIError(http.StatusNotImplemented, "no_font", "%v", err)
	}
	return newAPIError(http.StatusInternalServerError, "internal", "%v", err)
}

// handler answers a request, or returns an error for handleErrors to send.
type handler func(http.ResponseWriter, *http.Request) error

// handleErrors sends a handler's error as JSON, or aborts the connection if the body has begun.
func (s *Server) handleErrors(h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		err := h(w, r)
		if err == nil {
			return
		}
		apiErr := toAPIError(err)
		if writer, ok := w.(*deadlineWriter); ok && writer.started {
			s.deps.Log.Debug().Err(err).Str("path", r.URL.Path).Msg("an answer was broken off")
			panic(http.ErrAbortHandler) // half a file must not look like a whole one
		}
		if apiErr.status == http.StatusInternalServerError && r.Context().Err() == nil {
			s.deps.Log.Warn().Err(err).Str("path", r.URL.Path).Msg("a request failed")
		}
		if apiErr.retryAfter > 0 {
			w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(apiErr.retryAfter.Seconds()))))
		}
		w.Header().Del("Content-Disposition")
		_ = writeJSON(w, apiErr.status, apiErr) // fails only when the client has gone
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

// newestFirst takes a list that is oldest first. It returns the last limit items in reverse, and whether any were cut.
func newestFirst[T any](items []T, limit int) ([]T, bool) {
	kept := append([]T{}, items[max(0, len(items)-limit):]...)
	slices.Reverse(kept)
	return kept, len(items) > limit
}

// localTime returns t in the plant's zone, as every JSON response gives it. The zero time encodes as null.
func (s *Server) localTime(t time.Time) batch.Time { return batch.Time{Time: t.In(s.deps.Zone)} }
