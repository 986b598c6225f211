package service

import (
	"testing"
	"time"
)

func TestAClockStepIsAnEventAndASlewIsNot(t *testing.T) {
	start := time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)
	for moved, want := range map[time.Duration]string{
		50 * time.Millisecond: "",
		2 * time.Hour:         "the clock stepped forward by 2h0m0s",
		-2 * time.Hour:        "the clock stepped back by 2h0m0s",
	} {
		detector := clockStepDetector{wall: start}
		event, ok := detector.observe(start.Add(time.Second+moved), time.Second)
		if event.Message != want || ok && event.To.Sub(event.From) != moved {
			t.Errorf("by %v: got %+v", moved, event)
		}
		if event, ok := detector.observe(start.Add(2*time.Second+moved), 2*time.Second); ok {
			t.Errorf("by %v: reported again: %+v", moved, event)
		}
	}
}
