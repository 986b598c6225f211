package demo

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"looplog/export/batch"
	"looplog/internal/config"
	"looplog/storage"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestHistoryHasTheScenariosBatchesAndVerdicts(t *testing.T) {
	t.Parallel()
	now := time.Date(2026, 4, 6, 9, 30, 15, 0, time.UTC) // a week after summer time began
	path := filepath.Join(t.TempDir(), "looplog.toml")
	must(t, os.WriteFile(path, []byte("timezone = \"Europe/Berlin\"\n"+freshDemoConfig(now)), 0o600))
	cfg, err := config.Load(path)
	must(t, err)
	must(t, writeHistory(t.Context(), cfg.DataDir, cfg, newShop(), now))

	store, err := storage.Open(t.Context(), cfg.DataDir)
	must(t, err)
	defer store.Close()
	book := newBook(store, cfg, nil)
	batches, err := book.List(t.Context(), batch.Filter{})
	must(t, err)
	if want := len(newScenario(now.In(cfg.Zone)).loads); len(batches) != want {
		t.Errorf("%d batches for %d loads", len(batches), want)
	}
	var (
		unusual []string
		soaks   []float64
	)
	for _, b := range batches {
		if b.Verdict != batch.Pass {
			unusual = append(unusual, b.Name+" "+string(b.Verdict))
		} else if b.Name == hardening {
			soaks = append(soaks, *b.Outcomes[0].Value)
		}
	}
	if want := []string{"oven1 undetermined", "furnace1 fail", "furnace1 undetermined"}; !slices.Equal(unusual, want) {
		t.Fatalf("the batches that did not pass are %q, want %q", unusual, want)
	}
	if first, last := slices.Min(soaks[:5]), slices.Max(soaks[len(soaks)-5:]); first-last < 10*60 {
		t.Errorf("the heater's ageing does not show in the soaks: %v", soaks)
	}
	record, err := book.Record(t.Context(), sampleBatch(t.Context(), cfg))
	must(t, err)
	if !record.Simulated || record.Verdict != batch.Pass || len(record.Notes) == 0 || len(record.Alarms) != 1 {
		t.Errorf("lot 4711: simulated %v, %s, notes %v, alarms %v", record.Simulated, record.Verdict, record.Notes, record.Alarms)
	}
}

func TestScenarioIsCompleteAtAnyHourOfTheWeek(t *testing.T) {
	for hour := range 7 * 24 {
		now := time.Date(2026, 3, 1, hour, 7, 0, 0, time.UTC)
		s := newScenario(now)
		freeFrom := map[string]time.Time{}
		withRemarks := 0
		for _, l := range s.loads {
			if l.start.Before(freeFrom[l.furnace]) || !l.end().Before(now) {
				t.Fatalf("at %v: %s is loaded at %v, when it is not free or cannot finish", now, l.furnace, l.start)
			}
			freeFrom[l.furnace] = l.end()
			if len(l.remarks) > 0 {
				withRemarks++
			}
		}
		if withRemarks != 5 || s.outageFrom.IsZero() {
			t.Fatalf("at %v: %d loads have remarks, and the outage is at %v", now, withRemarks, s.outageFrom)
		}
	}
}
