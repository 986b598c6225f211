// This file classifies a server's error replies.

package influx

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// cause is why a write was not accepted, which decides what becomes of its samples.
// The order matters: from causeBadData on, the reply is known to come from the database.
type cause int

const (
	causeOutage       cause = iota // not about the samples: they are kept and sent again
	causeTooLarge                  // the body must be split
	causeUnknown                   // perhaps the samples, perhaps a proxy or a limit that can be raised
	causeBadData                   // the database itself objects to something in the body
	causeTypeConflict              // it holds reply.field with another type
	causeRetention                 // it no longer keeps that time
)

// reply is any answer to a write but 204. As an error it holds no secret.
type reply struct {
	status       int
	text         string
	cause        cause
	field        string // of a type conflict
	tagClash     bool   // InfluxDB 3 has a tag of that field's name
	droppedLines int    // lines that a partial write left out, if it says
	sentLines    int    // lines that were sent
	retryAfter   time.Duration
}

var (
	conflictingField = regexp.MustCompile(`field type conflict: input field "(.+?)" on measurement|` +
		`invalid column type for column '(.+?)', expected`)
	droppedCount = regexp.MustCompile(`\bdropped=(\d+)`)
	htmlTag      = regexp.MustCompile(`<[a-zA-Z/!][^>]*>`)
)

// newReply classifies an answer by its message as well as its status: InfluxDB refuses data with 400, 422 or 500
// according to its version, and uses 400 and 500 for temporary errors too.
func newReply(response *http.Response, body []byte) *reply {
	r := &reply{status: response.StatusCode, retryAfter: parseRetryAfter(response.Header.Get("Retry-After"))}
	text, fromDatabase := errorText(body)
	r.text = cmp.Or(text, response.Header.Get("X-Influxdb-Error"))
	mentions := func(phrases ...string) bool {
		return slices.ContainsFunc(phrases, func(p string) bool { return strings.Contains(strings.ToLower(r.text), p) })
	}
	conflict := conflictingField.FindStringSubmatch(r.text)
	switch {
	case r.status == http.StatusRequestEntityTooLarge:
		r.cause = causeTooLarge
	case r.status != http.StatusBadRequest && r.status != http.StatusUnprocessableEntity &&
		r.status != http.StatusInternalServerError:
	case conflict != nil:
		r.cause = causeTypeConflict
		r.field = conflict[1] + conflict[2]
		r.tagClash = mentions("column_type::tag")
	case mentions("beyond retention", "outside retention", "outside of the retention", "outside the retention"):
		r.cause = causeRetention
	case mentions("pending deletion", "cache-max-memory", "no space left", "engine is closed", "hinted handoff"):
	case mentions("limit exceeded", "exceed number of") && r.status != http.StatusInternalServerError:
		r.cause = causeUnknown
	case mentions("partial write", "type conflict", "unable to parse", "failed to parse", "parsing failed"):
		r.cause = causeBadData
	case r.status == http.StatusInternalServerError:
	case fromDatabase:
		r.cause = causeBadData
	default:
		r.cause = causeUnknown
	}
	if m := droppedCount.FindStringSubmatch(r.text); m != nil {
		r.droppedLines, _ = strconv.Atoi(m[1]) // only digits
	}
	return r
}

// errorText returns the message of an error body, and whether it has the form that InfluxDB gives one.
func errorText(body []byte) (text string, fromDatabase bool) {
	var parsed struct {
		Code, Message, Error string
		Data                 json.RawMessage // InfluxDB 3: one detail or a list
	}
	if json.Unmarshal(body, &parsed) != nil || parsed.Message+parsed.Error == "" {
		return htmlTag.ReplaceAllString(string(body), " "), false
	}
	details := make([]struct {
		Message string `json:"error_message"`
	}, 1)
	text = cmp.Or(parsed.Message, parsed.Error)
	if (json.Unmarshal(parsed.Data, &details) == nil || json.Unmarshal(parsed.Data, &details[0]) == nil) && len(details) > 0 {
		text += ": " + details[0].Message
	}
	return text, parsed.Code != "" || parsed.Error != ""
}

func parseRetryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if t, err := http.ParseTime(header); err == nil {
		return time.Until(t)
	}
	return 0
}

func (r *reply) Error() string {
	message := strings.TrimSuffix(fmt.Sprintf("%d %s: %s", r.status, http.StatusText(r.status), r.text), ": ")
	switch {
	case r.status < 300:
		return message + "; InfluxDB answers 204, so url leads to something else"
	case r.status < 400:
		return message + "; redirects are not followed, so write InfluxDB's own address in url"
	case r.status == http.StatusUnauthorized:
		return message + "; check token"
	case r.status == http.StatusForbidden:
		return message + "; check that the token may write to the bucket"
	case r.status == http.StatusNotFound:
		return message + "; create the bucket, or check url, org and bucket"
	default:
		return message
	}
}
