package service

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"looplog/internal/config"
	"looplog/storage"
)

func TestBackupsAreMadeOnceAPeriodAndOnlyTheOldestOfThisSiteAreRemoved(t *testing.T) {
	store, err := storage.Open(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	dir := t.TempDir()
	foreign := "looplog-other-20200101T000000Z.db"
	if err := os.WriteFile(filepath.Join(dir, foreign), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	b := backupJob{config: config.Backup{Dir: dir, Keep: 2}, site: "a/b", store: store,
		next: (&config.Config{Zone: time.UTC}).ScheduleFunc("30 0 * * *")}
	for hour := 1; hour < 72; hour += 12 {
		if err := b.makeIfDue(t.Context(), time.Date(2026, 3, 1, hour, 0, 0, 0, time.UTC)); err != nil {
			t.Fatal(err)
		}
	}
	files, _ := os.ReadDir(dir)
	var got []string
	for _, file := range files {
		got = append(got, file.Name())
	}
	if want := []string{"looplog-a_b-20260302T010000Z.db", "looplog-a_b-20260303T010000Z.db", foreign}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
