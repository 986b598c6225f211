package main

import (
	"time"

	"looplog/storage/point"
)

// period is the --from and --to flags, to embed in a command.
type period struct {
	From string `placeholder:"TIME" help:"Start, inclusive: 2026-03-01, \"2026-03-01 08:00\", RFC 3339, or -2h."`
	To   string `placeholder:"TIME" help:"End, exclusive."`
}

// times returns the period's ends; one that was left out is the zero time.
func (p period) times(zone *time.Location) (from, to time.Time, err error) {
	now := time.Now()
	if from, err = timeFlag("--from", p.From, zone, now); err != nil {
		return from, to, err
	}
	if to, err = timeFlag("--to", p.To, zone, now); err != nil {
		return from, to, err
	}
	if !from.IsZero() && !to.IsZero() && to.Before(from) {
		return from, to, wrongCallf("--to (%s) is before --from (%s); swap them", p.To, p.From)
	}
	return from, to, nil
}

// timeFlag reads one flag's time, or returns the zero time for one that was left out.
func timeFlag(flag, text string, zone *time.Location, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	t, err := point.ParseTime(text, zone, now)
	if err != nil {
		return t, wrongCallf("%s: %w", flag, err)
	}
	return t, nil
}
