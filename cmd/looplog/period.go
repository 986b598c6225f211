// This file holds the --from and --to flags that several commands share.

package main

import (
	"time"

	"looplog/storage/point"
)

// periodFlags are the --from and --to flags, to embed in a command.
type periodFlags struct {
	From string `placeholder:"TIME" help:"Start, inclusive: 2026-03-01, \"2026-03-01 08:00\", RFC 3339, or -2h."`
	To   string `placeholder:"TIME" help:"End, exclusive."`
}

// parsePeriod returns the period's ends; one that was left out is the zero time.
func (p periodFlags) parsePeriod(zone *time.Location) (from, to time.Time, err error) {
	now := time.Now()
	if from, err = parseTimeFlag("--from", p.From, zone, now); err != nil {
		return from, to, err
	}
	if to, err = parseTimeFlag("--to", p.To, zone, now); err != nil {
		return from, to, err
	}
	if !from.IsZero() && !to.IsZero() && to.Before(from) {
		return from, to, usageErrorf("--to (%s) is before --from (%s); swap them", p.To, p.From)
	}
	return from, to, nil
}

// parseTimeFlag returns the zero time for a flag that was left out.
func parseTimeFlag(flag, text string, zone *time.Location, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	t, err := point.ParseTime(text, zone, now)
	if err != nil {
		return t, usageErrorf("%s: %w", flag, err)
	}
	return t, nil
}
