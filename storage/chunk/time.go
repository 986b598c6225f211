// This file holds helpers for stored times, which are milliseconds since 1970 UTC.

package chunk

import "time"

// Lengths of time, in milliseconds.
const (
	Day        = 24 * 60 * 60 * 1000
	CellLength = 10 * 60 * 1000
)

// Time turns stored milliseconds into a time.
func Time(ms int64) time.Time { return time.UnixMilli(ms).UTC() }

// Floor rounds a time down to a multiple of length, before 1970 too.
func Floor(ms, length int64) int64 { return ms - (ms%length+length)%length }
