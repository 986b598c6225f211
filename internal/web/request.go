// This file parses request bodies and query parameters.

package web

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"looplog/storage/point"
)

const (
	maxBodyBytes   = 64 << 10
	maxParamValues = 256 // how often one parameter may be repeated
)

const (
	defaultRows = 1000
	maxRows     = 10000
)

var errBodyTooLarge = newAPIError(http.StatusRequestEntityTooLarge, "too_large",
	"the request is larger than %d KiB; send less", maxBodyBytes>>10)

// readJSON reads a request's body. An empty body gives the zero value.
func readJSON[T any](r *http.Request) (T, error) {
	var body T
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&body)
	if err == nil {
		if _, err = decoder.Token(); err == nil {
			err = errors.New("more follows the first object")
		}
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return body, errBodyTooLarge
	}
	if !errors.Is(err, io.EOF) {
		return body, badRequest("the body is not the JSON object that this route takes (%v); see /api/v1/openapi.json", err)
	}
	return body, nil
}

// periodParams reads from and to as the command line does. An end that is empty or left out is the zero time.
func (s *Server) periodParams(query url.Values) (from, to time.Time, err error) {
	now := time.Now()
	if from, err = s.parseTime("from", query.Get("from"), now); err != nil {
		return from, to, err
	}
	if to, err = s.parseTime("to", query.Get("to"), now); err != nil {
		return from, to, err
	}
	if !from.IsZero() && !to.IsZero() && !from.Before(to) {
		return from, to, newAPIError(http.StatusBadRequest, "bad_period", "from must be earlier than to")
	}
	return from, to, nil
}

func (s *Server) parseTime(name, text string, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	// The + of an offset that was not escaped arrives as a space.
	if i := len(text) - len("+08:00"); i >= len("2006-01-02T15:04") && text[i] == ' ' && text[i+3] == ':' {
		text = text[:i] + "+" + text[i+1:]
	}
	t, err := point.ParseTime(text, s.deps.Zone, now)
	if err != nil {
		return t, newAPIError(http.StatusBadRequest, "bad_time", "%s: %v", name, err)
	}
	return t.Truncate(time.Millisecond), nil
}

// countParam reads a whole number from 1 to maxValue.
func countParam(query url.Values, name string, defaultValue, maxValue int) (int, error) {
	text := query.Get(name)
	if text == "" {
		return defaultValue, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > maxValue {
		return 0, badRequest("%s must be a whole number from 1 to %d", name, maxValue)
	}
	return n, nil
}

// listParams reads the period and the limit of a list.
func (s *Server) listParams(query url.Values) (from, to time.Time, limit int, err error) {
	from, to, err = s.periodParams(query)
	if err == nil {
		limit, err = countParam(query, "limit", defaultRows, maxRows)
	}
	return from, to, limit, err
}

// paramValues returns the values of a parameter that may be repeated, without the empty ones.
func paramValues(query url.Values, name string) []string {
	return slices.DeleteFunc(slices.Clone(query[name]), func(value string) bool { return value == "" })
}

// choiceParam reads a parameter that is one of choices. The first is the default.
func choiceParam[T ~string](query url.Values, name string, choices ...T) (T, error) {
	value := cmp.Or(T(query.Get(name)), choices[0])
	if !slices.Contains(choices, value) {
		return value, badRequest("%s must be one of %q", name, choices)
	}
	return value, nil
}

func boolParam(query url.Values, name string) (bool, error) {
	on, err := strconv.ParseBool(cmp.Or(query.Get(name), "false"))
	if err != nil {
		return false, badRequest("%s must be true or false", name)
	}
	return on, nil
}
